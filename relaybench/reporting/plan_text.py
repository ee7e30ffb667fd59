"""A plan in a few lines of text."""

from collections import Counter

from planner.goals import goal_named
from sitemodel.plan import Plan

_MOST_NAMES = 8


def plan_facts(plan: Plan) -> dict[str, object]:
    unit, used = goal_named(plan.goal).unit, len(plan.with_role("relay", "access_point"))
    served = len(plan.with_role("sensor"))
    return {
        "goal": f"{plan.goal}, by {plan.method}" + " (simulated survey)" * plan.simulated,
        "objective": f"{plan.objective:,.7g} {unit}",
        "bound": _bound(plan, unit),
        "relays": used if plan.relays is None else f"{used} of {plan.relays}",
        "users served": f"{served:,} of {served + len(plan.unserved):,}" if served else None,
        "not served": _some(plan.unserved) or None,
        "search": "cut short, so another run may differ" if plan.time_limited else None,
    }


def relay_rows(plan: Plan) -> tuple[list[str], list[list[object]]]:
    """A header, and a row for each base and relay."""
    users = Counter(node.parent for node in plan.with_role("sensor"))
    levels = {(link.tx, link.rx): link.predicted for link in plan.links}
    rows: list[list[object]] = []
    for node in plan.with_role("base", "access_point", "relay"):
        level = levels.get((node.id, str(node.parent)))
        place = [f"{node.x_m:.1f}", f"{node.y_m:.1f}"]
        shown = None if level is None else f"{level:.1f}"
        rows.append([node.id, *place, node.parent, shown, users[node.id] if users else None])
    return ["node", "x_m", "y_m", "parent", f"link_{plan.unit.lower()}", "users"], rows


def _bound(plan: Plan, unit: str) -> str | None:
    if plan.bound is None or plan.gap is None:
        return None
    if plan.gap == 0:
        return "the same: proved optimal"
    return f"{plan.bound:,.7g} {unit} (gap {100 * plan.gap:.2g} %)"


def _some(names: tuple[str, ...]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more
