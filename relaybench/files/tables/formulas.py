"""Keeping names such as =1+1 from being run by a spreadsheet, in a way that can be undone."""

import re

_FORMULA = re.compile(r"'*(?![-+]?\d+$)\s*[=+\-@]")


def as_text(name: str) -> str:
    """With the apostrophe that makes a spreadsheet take it as text, if it needs one."""
    return f"'{name}" if _FORMULA.match(name) else name


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
