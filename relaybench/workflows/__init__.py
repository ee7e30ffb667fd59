"""The public functions. Each loads its inputs, calls the domain packages and saves the result.

Each takes its inputs as values or as file names, and writes a file only if given `output`.
"""
