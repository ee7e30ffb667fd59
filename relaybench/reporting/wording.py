"""Formatting numbers and lists for the report."""

import re
from collections.abc import Mapping

NOTHING = "–"


def figure(value: float | None, unit: str = "", spec: str = ".1f") -> str:
    """Format a number with a true minus sign, and its unit after a non-breaking space."""
    if value is None:
        return NOTHING
    return f"{value:z,{spec}}".replace("-", "−") + f"\xa0{unit}" * bool(unit)


def signed(value: float | None, unit: str = "") -> str:
    return ("+" if value is not None and value >= 0.05 else "") + figure(value, unit)


def labelled(facts: Mapping[str, object]) -> dict[str, object]:
    """Restyle the terminal's facts for a page, with capitalised labels and true minus signs."""
    return {
        label.capitalize(): value and re.sub(r"(?<![^ (])-(?=\d)", "−", str(value))
        for label, value in facts.items()
    }


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
