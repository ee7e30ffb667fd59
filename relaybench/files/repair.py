"""A repair as JSON, and as the plan and model files that it replaces."""

import logging
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from planner.repair.repairing import Repair
from relaybench.files.disk import read_bytes, write_bytes
from relaybench.files.documents import read_json, write_json
from relaybench.files.model import model_document
from relaybench.files.plan import plan_document, read_plan
from relaybench.files.schema import plain
from sitemodel.errors import InputError

_log = logging.getLogger(__name__)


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


def write_repair(repair: Repair, plan_path: Path | None, model_path: Path | None) -> None:
    """Write the repaired plan and model. Replaced files are backed up under one shared number."""
    changed = {}
    if model_path and repair.model:
        changed["model"] = model_path, model_document(repair.model)
        with suppress(InputError):
            if read_json(model_path, "model").items() <= changed["model"][1].items():
                del changed["model"]
    if plan_path:
        changed["plan"] = plan_path, plan_document(repair.plan)
        with suppress(InputError):
            if read_plan(plan_path) == repair.plan:
                del changed["plan"]
    paths = [path for path in (plan_path, model_path) if path]
    number = next(n for n in count(1) if not any(_kept(path, n).exists() for path in paths))
    for noun, (path, document) in changed.items():
        if path.is_file():
            write_bytes(_kept(path, number), read_bytes(path, noun))
            _log.info("The %s that was in %s is kept as %s.", noun, path, _kept(path, number))
        write_json(path, document)


def _kept(path: Path, number: int) -> Path:
    return path.with_stem(f"{path.stem}.before-repair-{number}")
