"""A plan with its nodes where they were really put up."""

from collections.abc import Iterable
from dataclasses import replace

from sitemodel.plan import Node, Plan
from sitemodel.verification import Installation


def as_built(plan: Plan, installed: Iterable[Installation]) -> Plan:
    """What is promised of each link stays as it was planned."""
    places = {each.id: each for each in installed}
    nodes = (_put_up(node, places[node.id]) if node.id in places else node for node in plan.nodes)
    return replace(plan, nodes=tuple(nodes))


def _put_up(node: Node, found: Installation) -> Node:
    return replace(
        node,
        x_m=node.x_m if found.x_m is None else found.x_m,
        y_m=node.y_m if found.y_m is None else found.y_m,
        height_m=node.height_m if found.height_m is None else found.height_m,
    )
