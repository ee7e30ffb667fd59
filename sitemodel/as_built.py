"""Plans and sites with their nodes where they were really put up."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sitemodel.geometry.points import Points
from sitemodel.plan import Node, Plan
from sitemodel.repairs import Findings
from sitemodel.site import Site
from sitemodel.verification import Installation


def as_built(plan: Plan, installed: Iterable[Installation]) -> Plan:
    """Move the plan's nodes to where they were installed. Its links' predictions are unchanged."""
    places = {each.id: each for each in installed}
    nodes = (_put_up(node, places[node.id]) if node.id in places else node for node in plan.nodes)
    return replace(plan, nodes=tuple(nodes))


def _put_up(node: Node, found: Installation) -> Node:
    stated = {key: getattr(found, key) for key in ("x_m", "y_m", "height_m")}
    return replace(node, **{key: value for key, value in stated.items() if value is not None})


def site_as_built(site: Site, findings: Findings | None) -> Site:
    """Move the site's bases, users, relays and candidates to where their nodes were installed."""
    if not (displaced_m := findings.displaced_m if findings else ()):
        return site

    def moved(points: Points) -> Points:
        places_m = np.column_stack([points.xy_m, points.height_m])
        for planned_m, built_m in displaced_m:
            off_m = np.abs(places_m - planned_m)
            here = np.flatnonzero(off_m[:, :2].max(axis=1) <= 0.01)
            if len(here):  # Points may share a position, on the floors of a building.
                row, axes = here[off_m[here, 2].argmin()], 2 + (planned_m[2] != built_m[2])
                places_m[row, :axes] = built_m[:axes]
        return replace(points, xy_m=places_m[:, :2].copy(), height_m=places_m[:, 2].copy())

    return replace(
        site,
        bases=moved(site.bases),
        existing=moved(site.existing),
        users=moved(site.users) if site.users.listed else site.users,
        candidates=None if site.candidates is None else moved(site.candidates),
    )
