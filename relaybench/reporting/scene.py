"""What a map shows, whichever way it is drawn."""

from dataclasses import dataclass

import numpy as np

from planner.nodes import nodes_of
from relaybench.reporting.shading import Band, shadings
from relaybench.reporting.subject import ReportedLink, Subject
from sitemodel.geometry.area import Area, Bounds
from sitemodel.plan import Node

_MARGIN = 0.05
_NARROWEST = 0.45
"""The least ratio of a map's shorter side to its longer."""


@dataclass(frozen=True)
class Scene:
    bounds: Bounds
    area: Area | None
    shadings: dict[str, list[Band]]
    nodes: dict[str, Node]
    """The plan's nodes by id. With no plan, the site's bases, relays and listed users."""
    unserved: list[Node]

    def ends_m(self, link: ReportedLink) -> list[tuple[float, float]]:
        return [self.nodes[end].place_m[:2] for end in (link.planned.tx, link.planned.rx)]


def scene_of(subject: Subject) -> Scene | None:
    site, plan = subject.site, subject.plan
    nodes = list(plan.nodes) if plan else []
    users = nodes_of(site.users, "sensor") if site and site.users.listed else []
    if site and not plan:
        nodes = [*nodes_of(site.bases, "base"), *nodes_of(site.existing, "relay"), *users]
    left_out = set(plan.unserved) if plan else set()
    corners = [(node.x_m, node.y_m) for node in nodes + users]
    corners += site.area.outline.tolist() if site else []
    if not corners:
        return None
    return Scene(
        _framing(corners),
        site.area if site else None,
        shadings(subject.coverage),
        {node.id: node for node in nodes},
        [user for user in users if user.id in left_out],
    )


def _framing(corners: list[tuple[float, float]]) -> Bounds:
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    longest_m = max(*(high - low), 1.0)
    half_m = np.maximum(high - low, _NARROWEST * longest_m) / 2 + _MARGIN * longest_m
    return Bounds(*((low + high) / 2 - half_m).tolist(), *((low + high) / 2 + half_m).tolist())
