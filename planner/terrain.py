"""What a plan says of the ground that it took for granted."""

from dataclasses import replace

import numpy as np

from planner.nodes import ends_of
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan
from sitemodel.site import Site

_HILLS_MATTER_M = 500.0


def with_ground_stated(plan: Plan, site: Site, model: LinkModel | None) -> Plan:
    plan = _with_obstacles_stated(plan, site)
    if not (term := model and model.diffraction):
        return _without_hills(plan, site, model)
    loss = f"{term.weight:.2g} × the diffraction loss over {term.elevation.source}"
    loss += f" at {term.frequency_hz / 1e6:g} MHz"
    if model and model.fit:
        return _assuming(plan, f"Terrain: {loss}, as fitted.")
    hint = "" if site.budget.frequency_hz else " Give frequency_hz in the site's [model], too."
    return _warning(
        _assuming(plan, f"Terrain: {loss}, which is a guess."),
        f"The weight of the terrain's loss, 1, is a guess. Survey and fit to learn it.{hint}",
    )


def _with_obstacles_stated(plan: Plan, site: Site) -> Plan:
    nodes = plan.with_role("base", "relay", "access_point")
    for index in np.flatnonzero(site.area.in_obstacle(ends_of(nodes).xy_m)):
        node = nodes[index]
        plan = _assuming(
            plan,
            f"'{node.id}' stands inside an obstacle's outline, so it is taken to be on the roof, "
            f"{node.height_m:g} m above the ground. That building does not block its links, but "
            "blocks all others.",
        )
    for base in plan.with_role("base"):
        if site.area.walls_in(base.x_m, base.y_m):
            plan = _warning(
                plan,
                f"Obstacles wall '{base.id}' in, so it reaches nothing outside its courtyard. If "
                "its antenna is on a roof, give it a position inside that building's outline.",
            )
    return plan


def _without_hills(plan: Plan, site: Site, model: LinkModel | None) -> Plan:
    if site.elevation is None:
        if _span_m(plan, site) <= _HILLS_MATTER_M:
            return plan
        return _assuming(plan, "Flat ground is assumed. If it is not, give [area] elevation.")
    if model and model.fit and model.fit.terrain:
        reason = model.fit.terrain.left_out
        return _assuming(plan, f"Flat ground is assumed. The fit left terrain out: {reason}.")
    fix = (
        "Fit the model again, with this site."
        if model and model.log_distance
        else "Use a model with levels."
    )
    return _warning(plan, f"The site's elevation is not used, so flat ground is assumed. {fix}")


def _span_m(plan: Plan, site: Site) -> float:
    """The diagonal of the nodes and the users."""
    xy_m = np.vstack([ends_of(plan.nodes).xy_m, site.users.xy_m])
    return float(np.hypot(*np.ptp(xy_m, axis=0))) if len(xy_m) else 0.0


def _assuming(plan: Plan, told: str) -> Plan:
    return replace(plan, assumptions=(*plan.assumptions, told))


def _warning(plan: Plan, told: str) -> Plan:
    return replace(plan, warnings=(*plan.warnings, told))
