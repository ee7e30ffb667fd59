"""Escaping text such as =1+1, reversibly, so that a spreadsheet does not run it as a formula."""

import re

_FORMULA = re.compile(r"'*(?![-+]?\d+$)\s*[=+\-@]")


def as_text(name: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{name}" if _FORMULA.match(name) else name


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
