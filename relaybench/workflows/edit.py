"""The workflows that change a plan by hand, and compare two plans."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from planner.comparison import PlanComparison, compared
from planner.deadline import Deadline
from planner.editing.edits import Edits, NewNode
from planner.editing.replanning import replanned
from planner.editing.rewiring import Edited, edited
from planner.request import Request
from planner.solving import checked_for_staleness
from relaybench.files.disk import keep_copy
from relaybench.files.plan import write_plan
from relaybench.files.plan_edits import read_edits
from relaybench.files.tables.in_memory import table_source
from relaybench.files.typed_places import parse_place
from relaybench.workflows.inputs import (
    File,
    ModelInput,
    PlanInput,
    SiteInput,
    TableInput,
    load_model,
    load_plan,
    load_site,
)
from relaybench.workflows.outputs import check_outputs
from sitemodel.errors import InputError, named
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan
from sitemodel.progress import stage
from sitemodel.repairs import XY
from sitemodel.site import Site
from sitemodel.staleness import site_changes
from sitemodel.threads import one_blas_thread

_log = logging.getLogger(__name__)

Place = Sequence[float] | str
"""An x and a y in the site's metres, or text such as "120, 45" or "37.2550 N, 112.9050 W"."""
Places = Sequence[Place | Mapping[str, Place]] | Mapping[str, Place]
"""Places for new nodes. A mapping also gives their ids."""


@stage("editing")
@one_blas_thread()
def edit(
    plan: PlanInput,
    site: SiteInput,
    *,
    move: Mapping[str, Place] | None = None,
    add: Places = (),
    add_gateway: Places = (),
    remove: Sequence[str] = (),
    pin: Sequence[str] = (),
    unpin: Sequence[str] = (),
    mast_m: Mapping[str, float] | None = None,
    gain_dbi: Mapping[str, float] | None = None,
    cable_loss_db: Mapping[str, float] | None = None,
    source: TableInput | None = None,
    replan: bool = False,
    relays: int | None = None,
    time_limit_s: float | None = None,
    model: ModelInput | None = None,
    output: File | None = None,
) -> Edited:
    """Change a plan's nodes, named by id, then route and predict it again.

    `add` and `add_gateway` are lists of places, or places by id. `source` is an exported map or
    sheet that was changed elsewhere. With `replan`, every relay that is not pinned is placed
    afresh, within `relays`. A plan that `output` replaces is kept beside it.
    """
    if not replan and (relays, time_limit_s) != (None, None):
        raise InputError("A relay budget or a time limit applies only with --replan. Add that.")
    check_outputs(site, model, source, plan=output)
    ground, before = load_site(site), load_plan(plan)
    links = None if model is None else load_model(model)
    edits = Edits(
        add=[*_new_nodes(add, ground, False), *_new_nodes(add_gateway, ground, True)],
        move={name: _position(place, ground) for name, place in (move or {}).items()},
        height_m=mast_m or {},
        gain_dbi=gain_dbi or {},
        cable_loss_db=cable_loss_db or {},
        pin=tuple(pin),
        unpin=tuple(unpin),
        remove=tuple(remove),
    )
    if source is not None:
        edits = read_edits(table_source(source, "the sheet"), ground, before).then(edits)
    if replan:
        request = Request(relays=relays, time_limit_s=time_limit_s, seed=before.seed or 0)
        with (deadline := Deadline(time_limit_s)).ended_by_interrupt():
            result = replanned(ground, links, before, edits, request, deadline)
    else:
        result = edited(ground, links, before, edits)
    if edits.changes_links and (reason := _why_outdated(ground, links, before)):
        _log.warning(
            "%s So the edits are not the only cause of what changes. To see their effect alone, "
            "first bring the plan up to date by `relaybench edit` with no change.",
            reason,
        )
    if result.plan.stranded:
        _log.warning(
            "No route to a base is left for %s. Add a relay, or use --replan.",
            named(result.plan.stranded, 10),
        )
    if output is not None:
        save_edited(Path(output), result.plan)
    return result


def _why_outdated(site: Site, model: LinkModel | None, plan: Plan) -> str | None:
    """A sentence on how the site or the model has changed since the plan was made, if it has."""
    unscored = replace(plan, objective=None, stale=())  # so that only its levels are checked
    reasons = site_changes(site, plan) or checked_for_staleness(site, unscored, model).stale
    return reasons[0] if reasons else None


def save_edited(path: Path, plan: Plan) -> None:
    """Write a plan, and keep beside it any plan that it replaces."""
    if path.is_file():
        _log.info("The plan that was in %s is kept as %s.", path, keep_copy(path, "before-edit"))
    write_plan(path, plan)


def compare(a: PlanInput, b: PlanInput, *, site: SiteInput | None = None) -> PlanComparison:
    """Find what changes from plan `a` to plan `b`. A `site` with `[costs]` prices them both."""
    return compared(load_plan(a), load_plan(b), None if site is None else load_site(site))


def _new_nodes(places: Places, site: Site, is_gateway: bool) -> list[NewNode]:
    nodes = []
    for each in [places] if isinstance(places, Mapping | str) else places:
        for name, place in each.items() if isinstance(each, Mapping) else [(None, each)]:
            nodes.append(NewNode(_position(place, site), name, is_gateway))
    return nodes


def _position(place: Place, site: Site) -> XY:
    """A place in the site's metres. Two typed numbers are degrees if, as such, they lie by it."""
    wrong = f"'{place}' is not a position. Give X,Y in metres, or a latitude and a longitude."
    try:
        x, y = map(float, place.split(",") if isinstance(place, str) else place)
    except (TypeError, ValueError):
        try:
            return parse_place(str(place), site.origin, (0.0, 0.0))
        except ValueError:
            raise InputError(wrong) from None
    if not math.isfinite(x + y):
        raise InputError(wrong)
    if isinstance(place, str) and (xy_m := _beside_site(x, y, site)):
        return xy_m
    if isinstance(place, str) and _beside_site(y, x, site):
        raise InputError(
            f"'{place}' looks like a longitude and a latitude. Give the latitude first, or write "
            f"'{x:g} m, {y:g} m' if you mean metres."
        )
    return x, y


def _beside_site(lat: float, lon: float, site: Site) -> XY | None:
    """A latitude and longitude in the site's metres, if they lie on or beside the site."""
    if site.origin is None or abs(lat) > 90:
        return None
    (east_m, north_m), box = site.origin.to_metres(lat, lon)[0].tolist(), site.area.bounds
    beyond_m = max(box.west - east_m, east_m - box.east, box.south - north_m, north_m - box.north)
    return (east_m, north_m) if beyond_m <= max(box.width_m, box.height_m) else None
