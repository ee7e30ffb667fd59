"""What plans deliver once it is known which of their links work."""

from collections.abc import Callable
from dataclasses import astuple, dataclass

from sitemodel.plan import Node, Plan

Works = Callable[[Node, Node], bool]


@dataclass
class Tally:
    """Pooled over plans. A user is delivered if every link of its route works."""

    links: int = 0
    working: int = 0
    promised: int = 0
    delivered: int = 0

    def add(self, plan: Plan, works: Works) -> None:
        nodes, routes = {node.id: node for node in plan.nodes}, plan.routes()
        failed = {link.tx for link in plan.links if not works(nodes[link.tx], nodes[link.rx])}
        users = plan.with_role("sensor")
        self.links += len(plan.links)
        self.working += len(plan.links) - len(failed)
        self.promised += len(users)
        self.delivered += sum(failed.isdisjoint(routes[user.id]) for user in users)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    @property
    def percent_working(self) -> float:
        return 100 * self.working / max(self.links, 1)

    def row(self, name: str) -> str:
        return f"| {name} | {self.percent_working:.1f} % | {self.promised:,} | {self.delivered:,} |"


HEADER = "| Planned on | Links that work | Users promised | Users delivered |\n|---|--:|--:|--:|"
