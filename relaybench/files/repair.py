"""A repair as JSON: the repaired plan, and what is expected of it."""

from typing import Any

from planner.repair.repairing import Repair
from relaybench.files.plan import plan_document
from relaybench.files.schema import plain


def repair_document(repair: Repair) -> dict[str, Any]:
    links = [{"tx": k.tx, "rx": k.rx, "chance": round(chance, 4)} for k, chance in repair.links]
    outcome = {
        "changes": [plain(change) for change in repair.changes],
        "links": links,
        "chance": round(repair.chance, 4),
        "objective_before": repair.objective_before,
        "unrepaired": list(repair.unrepaired),
    }
    return plan_document(repair.plan) | {"repair": outcome}
