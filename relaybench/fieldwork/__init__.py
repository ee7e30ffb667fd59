"""Measuring in the field: the radios, who moves them, and in what order."""
