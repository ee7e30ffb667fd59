"""The public functions: one for each arrow of the loop.

Each takes its inputs as values or as file names, and writes a file only if given `output`.
"""
