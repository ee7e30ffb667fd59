"""The report: one HTML file that needs no network.

To add a section, write a function from `Subject` to `Section` or None, and list it in `SECTIONS`.
"""
