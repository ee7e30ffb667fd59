"""Outages and battery days as rows of text, the worst few of each."""

from collections.abc import Sequence

from planner.endurance.battery import BatteryLife
from planner.endurance.outages import Outage
from sitemodel.errors import named

MOST_ROWS = 20

Rows = tuple[list[str], list[list[str]]]


def outage_rows(outages: Sequence[Outage]) -> Rows:
    """Make a header and rows for the worst outages, leaving out any empty column of names."""
    shown = outages[:MOST_ROWS]
    names = {
        "relays cut off": [each.cut_off for each in shown],
        "users lost": [each.users_lost for each in shown],
        "backups woken": [each.woken for each in shown],
    }
    columns = {
        "if this dies": [each.node for each in shown],
        **{title: list(map(_some, cells)) for title, cells in names.items() if any(cells)},
        "lost": [f"{round(each.lost, 2) + 0:,.7g} {each.unit}" for each in shown],
        "remaining": [f"{round(each.remaining, 2):,.7g}" for each in shown],
    }
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def battery_rows(lives: Sequence[BatteryLife]) -> Rows:
    rows = [
        [life.node, f"{life.days:,.1f}", f"{life.mean_ma:.4g}", f"{round(life.packets, 2):,g}"]
        for life in lives[:MOST_ROWS]
    ]
    return ["relay", "days", "mean mA", "packets a period"], rows


def _some(names: tuple[str, ...]) -> str:
    return named(names, more=" +{:,}") or "-"
