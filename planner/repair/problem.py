"""The inputs of a repair, and a draft of its result."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from planner.checks import misplaced_nodes
from planner.goals import Goal, goal_named
from planner.repair.forecast import Forecast, LinkForecaster
from planner.task import Task
from sitemodel.plan import Node, Plan, PlannedLink, Role

Nodes = Mapping[str, Node]
Pair = tuple[str, str]

ROOTS: tuple[Role, ...] = ("base", "access_point")
FORWARDERS: tuple[Role, ...] = (*ROOTS, "relay")


@dataclass(frozen=True, eq=False)
class RepairProblem:
    task: Task
    plan: Plan
    """The plan with its nodes where they were installed, and all the faults found so far."""
    forecaster: LinkForecaster
    idle: tuple[Node, ...] = ()
    """Relays of a mesh that are left out of `plan`, but still hold their names and places."""
    other_users: Mapping[str | None, int] = field(default_factory=dict)
    """How many users each parent has besides those in `plan`. They count towards its load."""

    @property
    def goal(self) -> Goal:
        return goal_named(self.plan.goal)

    @cached_property
    def built(self) -> Nodes:
        return self.plan.nodes_by_id()

    @cached_property
    def misplaced(self) -> Mapping[str, str]:
        """By id, a sentence for each relay that was built where the site allows none."""
        return misplaced_nodes(self.task.site, self.plan)

    def is_misplaced(self, node: Node) -> bool:
        return node.id in self.misplaced and not node.distance_m(self.built[node.id])

    @cached_property
    def planned(self) -> Mapping[frozenset[str], PlannedLink]:
        return {frozenset((link.tx, link.rx)): link for link in self.plan.links}

    @cached_property
    def pairs(self) -> list[Pair]:
        return [(link.tx, link.rx) for link in self.plan.links]

    @cached_property
    def spare_links(self) -> list[Pair]:
        """The planned links that are not from a node to its parent."""
        return [(tx, rx) for tx, rx in self.pairs if self.built[tx].parent != rx]

    @cached_property
    def top_dbm(self) -> tuple[float | None, float | None]:
        """The highest power known for a relay's radio and a user's: by settings, survey or site."""
        rules = self.task.rules
        held, budget = rules.model.conditions, rules.link_budget
        if not rules.has_levels or held.power_dbm is None:
            return None, None
        surveyed = held.power_dbm if rules.model.fit else None
        relay, user = (
            max(
                held.power_levels_dbm or [p for p in (surveyed, dbm) if p is not None], default=None
            )
            for dbm in (budget.relay_power_dbm, budget.user_power_dbm)
        )
        return relay, user

    def among(self, names: Collection[str], wired: Nodes) -> "RepairProblem":
        """The same problem with only the named nodes. Other users keep their `wired` parents."""
        others = Counter(node.parent for node in wired.values() if node.id not in names)
        nodes = tuple(node for node in self.plan.nodes if node.id in names)
        links = tuple(k for k in self.plan.links if k.tx in names and k.rx in names)
        return replace(self, plan=replace(self.plan, nodes=nodes, links=links), other_users=others)

    @property
    def load_limit(self) -> int | None:
        return self.goal.load_limit(self.task.site)

    @property
    def paths(self) -> int:
        return 1 if self.plan.routing == "mesh" else self.goal.disjoint_paths(self.task.site)

    def parent_roles(self, child: Node) -> tuple[Role, ...]:
        if child.role == "sensor":
            return ("relay",) if self.goal.two_hop or not self.goal.bases_serve else FORWARDERS
        return ROOTS if self.goal.two_hop else FORWARDERS

    def forecasts(self, nodes: Nodes, pairs: Sequence[Pair]) -> dict[Pair, Forecast]:
        found = self.forecaster.of_all([(nodes[a], nodes[b]) for a, b in pairs])
        return dict(zip(pairs, found, strict=True))


@dataclass(frozen=True, eq=False)
class Draft:
    """A candidate repair: nodes with their parents chosen, and all the links that they rely on."""

    nodes: Nodes
    links: Mapping[Pair, Forecast]
    exposed: tuple[str, ...] = ()
    """The relays with fewer disjoint paths to a base than the goal needs."""

    def partners(self, name: str) -> list[Node]:
        return [self.nodes[b if a == name else a] for a, b in self.links if name in (a, b)]
