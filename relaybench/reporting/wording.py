"""Figures as a reader wants them."""

import re
from collections.abc import Mapping

from sitemodel.geometry.origin import Origin

NOTHING = "–"


def figure(value: float | None, unit: str = "", spec: str = ".1f") -> str:
    """With a true minus sign, and a unit that stays on its line."""
    if value is None:
        return NOTHING
    return f"{value:z,{spec}}".replace("-", "−") + f"\xa0{unit}" * bool(unit)


def signed(value: float | None, unit: str = "") -> str:
    return ("+" if value is not None and value >= 0.05 else "") + figure(value, unit)


def labelled(facts: Mapping[str, object]) -> dict[str, object]:
    """The terminal's facts, set for a page."""
    return {
        label.capitalize(): value and re.sub(r"(?<![^ (])-(?=\d)", "−", str(value))
        for label, value in facts.items()
    }


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def place(origin: Origin) -> str:
    return f"{figure(origin.lat, spec='.6f')}, {figure(origin.lon, spec='.6f')}"
