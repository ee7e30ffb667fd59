"""plan.json."""

from collections import Counter
from pathlib import Path
from typing import Any

from relaybench.files.documents import read_json, stamped, write_json
from relaybench.files.levels import with_units, without_units
from relaybench.files.schema import parse, plain
from sitemodel.errors import InputError, suggest
from sitemodel.plan import Plan

_LEVELS = ("predicted", "threshold")


def read_plan(path: Path) -> Plan:
    document = read_json(path, "plan")
    document["links"] = without_units(document.get("links") or [], document.get("unit"), *_LEVELS)
    plan: Plan = parse(Plan, document, str(path), strict_keys=False)
    _check_ids(plan, path)
    return plan


def plan_document(plan: Plan) -> dict[str, Any]:
    document = plain(plan)
    document["links"] = [with_units(link, plan.unit, *_LEVELS) for link in document["links"]]
    return stamped("plan", document)


def write_plan(path: Path, plan: Plan) -> None:
    write_json(path, plan_document(plan))


def _check_ids(plan: Plan, path: Path) -> None:
    ids = Counter(node.id for node in plan.nodes)
    if twice := [name for name, count in ids.items() if count > 1]:
        raise InputError(f"{path}: two nodes have the id '{twice[0]}'. Rename one.")
    for link in plan.links:
        for end in {link.tx, link.rx} - ids.keys():
            raise InputError(
                f"{path}: a link ends at '{end}', which is no node. {suggest(end, ids)}"
            )
