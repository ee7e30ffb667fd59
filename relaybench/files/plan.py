"""Reading and writing plan.json."""

import logging
import zlib
from collections import Counter
from pathlib import Path
from typing import Any

from planner.goals import check_goal
from relaybench.files.documents import read_json, stamped, with_units, without_units, write_json
from relaybench.files.schema import parse, plain
from sitemodel.errors import InputError, named, suggest
from sitemodel.plan import Node, Plan
from sitemodel.progress import stage
from sitemodel.staleness import marked_stale

log = logging.getLogger(__name__)

_LEVELS = ("predicted", "threshold", "prior")


def read_plan(path: Path) -> Plan:
    return plan_from(read_json(path, "plan"), path)


def plan_from(document: dict[str, Any], path: Path) -> Plan:
    document["links"] = without_units(document.get("links") or [], document.get("unit"), *_LEVELS)
    plan = parse(Plan, document, str(path), strict_keys=False)
    check_goal(plan.goal, path)
    _check_ids(plan, path)
    stated = (node.get("fingerprint") for node in document["nodes"])
    pairs = zip(plan.nodes, stated, strict=True)
    if edited := [node.id for node, was in pairs if was not in (None, _fingerprint(node))]:
        reason = f"The place, antenna or power of {named(edited)} was changed after planning."
        log.warning(
            "%s: %s The predictions that rest on it are stale, and are left out.", path, reason
        )
        return marked_stale(plan, [reason], set(edited))
    return plan


def plan_document(plan: Plan) -> dict[str, Any]:
    document = plain(plan)
    if not plan.figures:
        del document["figures"]
    document["links"] = [with_units(link, plan.unit, *_LEVELS) for link in document["links"]]
    for written, node in zip(document["nodes"], plan.nodes, strict=True):
        written["fingerprint"] = _fingerprint(node)
    return stamped("plan", document)


@stage("writing")
def write_plan(path: Path, plan: Plan) -> None:
    write_json(path, plan_document(plan))


def _fingerprint(node: Node) -> str:
    """Hash a node's place, antenna and power, so that an edit by hand is noticed."""
    values = (node.x_m, node.y_m, node.height_m, node.gain_db, node.tx_power_dbm or 0)
    return f"{zlib.crc32(repr([round(float(each), 2) + 0.0 for each in values]).encode()):08x}"


def _check_ids(plan: Plan, path: Path) -> None:
    ids = Counter(node.id for node in plan.nodes)
    if twice := [name for name, times in ids.items() if times > 1]:
        raise InputError(f"{path}: two nodes have the id '{twice[0]}'. Rename one.")
    for link in plan.links:
        for end in (each for each in (link.tx, link.rx) if each not in ids):
            raise InputError(
                f"{path}: a link ends at '{end}', which is no node. {suggest(end, ids)}"
            )
