"""The assumptions and warnings that a plan states about terrain and obstacles."""

from dataclasses import replace
from itertools import compress

import numpy as np

from planner.nodes import ends_of
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan
from sitemodel.site import Site

_HILLS_MATTER_M = 500.0


def with_ground_stated(plan: Plan, site: Site, model: LinkModel | None) -> Plan:
    """Add to the plan what it assumes of obstacles and terrain, and any warnings about them."""
    assumed, warnings = [*plan.assumptions], [*plan.warnings]
    nodes = plan.with_role("base", "relay", "access_point")
    assumed += [
        f"'{node.id}' stands inside an obstacle's outline, so it is taken to be on the roof, "
        f"{node.height_m:g} m above the ground. That building does not block its links, but "
        "blocks all others."
        for node in compress(nodes, site.area.in_obstacle(ends_of(nodes).xy_m))
    ]
    warnings += [
        f"Obstacles wall '{base.id}' in, so it reaches nothing outside its courtyard. If "
        "its antenna is on a roof, give it a position inside that building's outline."
        for base in plan.with_role("base")
        if site.area.walls_in(base.x_m, base.y_m)
    ]
    assumption, warning = _on_terrain(plan, site, model)
    assumed += [assumption] if assumption else []
    warnings += [warning] if warning else []
    return replace(plan, assumptions=tuple(assumed), warnings=tuple(warnings))


def _on_terrain(plan: Plan, site: Site, model: LinkModel | None) -> tuple[str, str]:
    """Word the plan's assumption about terrain, and its warning. Either may be empty."""
    if model and (term := model.diffraction):
        loss = f"{term.weight:.2g} × the diffraction loss over {term.elevation.source}"
        loss += f" at {term.frequency_hz / 1e6:g} MHz"
        if model.fit:
            return f"Terrain: {loss}, as fitted.", ""
        hint = "" if site.budget.frequency_hz else " Give frequency_hz in the site's [model], too."
        guess = "The weight of the terrain's loss, 1, is a guess. Survey and fit to learn it."
        return f"Terrain: {loss}, which is a guess.", guess + hint
    if site.elevation is None:
        xy_m = np.vstack([ends_of(plan.nodes).xy_m, site.users.xy_m])
        if not len(xy_m) or np.hypot(*np.ptp(xy_m, axis=0)) <= _HILLS_MATTER_M:
            return "", ""
        return "Flat ground is assumed. If it is not, give [area] elevation.", ""
    if model and model.fit and (terrain := model.fit.terrain):
        return f"Flat ground is assumed. The fit left terrain out: {terrain.left_out}.", ""
    has_trend = model and model.log_distance
    fix = "Fit the model again, with this site." if has_trend else "Use a model with levels."
    return "", f"The site's elevation is not used, so flat ground is assumed. {fix}"
