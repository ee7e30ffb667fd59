"""The search for the repair that costs least.

A draft costs the effort of its changes, plus the risk in each link that has not been tried, plus
what it loses of the plan's objective. The search starts from the standing nodes, less the dead
relays. It takes the worst link, tries every kind of change on it, and keeps the best draft if that
is cheaper, until no change pays for itself. This is greedy descent, with no guarantee.

In a plan of many users, the changes are first tried among those near the link. Only the best few
are then tried on the whole plan.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from planner import solving
from planner.repair.faults import failures_at
from planner.repair.forecast import HOPELESS
from planner.repair.kinds import KINDS
from planner.repair.power import loudest, turned_down
from planner.repair.problem import Draft, Nodes, Pair, RepairProblem
from planner.repair.spending import ChangeEffort
from planner.repair.wiring import nearest, wire
from sitemodel.plan import Node, Plan
from sitemodel.progress import advance, stage
from sitemodel.site import Site

_POOR_LINK_COST = 1.0
_WHOLE_OBJECTIVE = 500.0
"""The cost of losing the whole objective. At this value a relay is added to win back 3 % of it."""
_SAME_PLACE_AGAIN = 40.0
"""The cost of a new relay where one has failed: high, as the place may have been the cause."""
_MISPLACED = 1000.0
"""The cost of a relay where the site allows none: more than all that moving it can spoil."""
_MOST_USERS = 1500
_MOST_TROUBLES = 60
_FEW_USERS, _NEAR_USERS, _FINALISTS = 120, 12, 3


def least_change(problem: RepairProblem, most_added: int | None) -> Draft:
    dead = {fault.nodes[0] for fault in problem.plan.faults if fault.cause == "dead node"}
    living = {n.id: n for n in problem.plan.nodes if n.role != "relay" or n.id not in dead}
    scorer, tried = _DraftScorer(problem, most_added), set[Pair]()
    with stage("searching") as searching:
        best, cost = scorer.best_of(_drafts(problem, living), math.inf)
        assert best
        troubles = _troubles(problem, best)
        for done in range(_MOST_TROUBLES):
            if not (left := [each for each in troubles if each not in tried]):
                break
            searching.best = f"{len(troubles)} doubtful links"
            advance(done, min(done + len(left), _MOST_TROUBLES))
            options = [nodes for kind in KINDS for nodes in kind.proposals(problem, best, left[0])]
            better = None
            for some in _in_turn(problem, best, left[0], options, most_added):
                better, cost = scorer.best_of((d for n in some for d in _drafts(problem, n)), cost)
                if better:
                    best, troubles = better, _troubles(problem, better)
                    break
            tried |= set() if better else {left[0]}
    return best


def _in_turn(
    problem: RepairProblem,
    draft: Draft,
    trouble: Pair,
    options: list[Nodes],
    most_added: int | None,
) -> list[list[Nodes]]:
    """The groups of options to try in turn: all at once, or singly those that gain most locally."""
    users = [node for node in draft.nodes.values() if node.role == "sensor"]
    if len(users) <= _FEW_USERS:
        return [options]
    forwarders = {n.id for n in (*problem.plan.nodes, *draft.nodes.values()) if n.role != "sensor"}
    doubtful = {a: draft.nodes[a] for (a, _), k in draft.links.items() if k.cost > _POOR_LINK_COST}
    end = draft.nodes.get(trouble[0]) or problem.built[trouble[0]]
    near = {*trouble, *forwarders, *(n.id for n in nearest(end, doubtful, ["sensor"], _NEAR_USERS))}
    around: dict[frozenset[str], tuple[Callable[[Nodes], float], float]] = {}

    def change(nodes: Nodes) -> float:
        """The option's change in cost, among the near users and those of any relay it alters."""
        altered = frozenset(
            n for n in trouble if n in forwarders and nodes.get(n) is not draft.nodes.get(n)
        )
        gone = frozenset(n for n in trouble if n not in draft.nodes)
        if altered not in around:
            theirs = (
                u.id
                for u in users
                if not (altered | gone).isdisjoint((u.parent, problem.built[u.id].parent))
            )
            cost_of = _local_cost(problem, draft, near.union(theirs), most_added)
            around[altered] = cost_of, cost_of(draft.nodes)
        cost_of, now = around[altered]
        return cost_of(nodes) - now

    ranked = sorted(((change(nodes), nodes) for nodes in options), key=lambda each: each[0])
    return [[nodes] for gain, nodes in ranked[:_FINALISTS] if gain < 0]


def _local_cost(
    problem: RepairProblem, draft: Draft, names: set[str], most_added: int | None
) -> Callable[[Nodes], float]:
    """A function that gives an option's least cost, among the named nodes and any that it adds."""
    part = problem.among(names, draft.nodes)
    scorer, standing = _DraftScorer(part, most_added), [n for n in draft.nodes if n in names]

    def cost_of(nodes: Nodes) -> float:
        added = takewhile(lambda name: name not in draft.nodes, reversed(list(nodes)))
        some = {name: nodes[name] for name in (*standing, *added) if name in nodes}
        return min(map(scorer.cost, _drafts(part, some)))

    return cost_of


def breaches(problem: RepairProblem, draft: Draft) -> Iterator[str]:
    """Yield a sentence for each rule on places, routes, loads or paths that the draft breaks."""
    yield from (problem.misplaced[name] for name in _misplaced(problem, draft))
    for node in draft.nodes.values():
        if node.role in ("relay", "sensor") and node.parent is None:
            yield f"{node.id} has no route to a base."
    load = Counter(node.parent for node in draft.nodes.values() if node.role == "sensor")
    load.update(problem.other_users)
    for relay, users in load.items():
        for _ in range(users - (problem.load_limit or users)):
            yield f"{relay} has {users} users, which is over the load limit."
    if draft.exposed:
        yield f"{len(draft.exposed)} relays lack {problem.paths} separate paths to a base."


def _misplaced(problem: RepairProblem, draft: Draft) -> list[str]:
    present = (draft.nodes[name] for name in problem.misplaced if name in draft.nodes)
    return [node.id for node in present if problem.is_misplaced(node)]


def _drafts(problem: RepairProblem, nodes: Nodes) -> Iterator[Draft]:
    """Route the nodes twice: at their present powers, and with power raised where that helps."""
    quiet = {name: _at_built_power(problem.built.get(name), node) for name, node in nodes.items()}
    yield wire(problem, quiet)
    if (loud := {name: loudest(problem, node) for name, node in quiet.items()}) != quiet:
        yield wire(problem, turned_down(problem, wire(problem, loud), quiet))


def _at_built_power(built: Node | None, node: Node) -> Node:
    if built is None or built.role != node.role or built.tx_power_dbm == node.tx_power_dbm:
        return node
    return replace(node, tx_power_dbm=built.tx_power_dbm)


def _troubles(problem: RepairProblem, draft: Draft) -> list[Pair]:
    """List the links to mend: of misplaced or lost relays, poor ones worst first, dropped ones."""
    misplaced = set(_misplaced(problem, draft))
    barred = [pair for pair in draft.links if not misplaced.isdisjoint(pair)]
    gone = {end: pair for pair in problem.pairs for end in pair if end not in draft.nodes}
    poor = [pair for pair, link in draft.links.items() if link.cost > _POOR_LINK_COST]
    used = set(map(frozenset, draft.links))
    lost = [pair for pair in problem.pairs if frozenset(pair) not in used]
    poor.sort(key=lambda pair: -draft.links[pair].cost)
    return [*barred, *gone.values(), *poor, *(lost if any(breaches(problem, draft)) else ())]


class _DraftScorer:
    def __init__(self, problem: RepairProblem, most_added: int | None) -> None:
        self._problem, self._effort = problem, ChangeEffort(problem)
        self._most_added = math.inf if most_added is None else most_added
        self._objectives: dict[tuple[tuple[str, float, float, float], ...], float] = {}

    @cached_property
    def _site(self) -> Site:
        site = self._problem.task.site
        if len(site.users) <= _MOST_USERS:
            return site
        some = np.random.default_rng(0).permutation(len(site.users))[:_MOST_USERS]
        return replace(site, users=site.users.take(some))

    def best_of(self, drafts: Iterable[Draft], to_beat: float) -> tuple[Draft | None, float]:
        """The cheapest draft under `to_beat`, and its cost. Drafts that cannot win go unscored."""
        best = None
        for cost, draft in sorted(((self.cost(d), d) for d in drafts), key=lambda each: each[0]):
            if cost >= to_beat:
                break
            if (cost := cost + _WHOLE_OBJECTIVE * self._share_lost(draft)) < to_beat - 0.05:
                best, to_beat = draft, cost
        return best, to_beat

    def cost(self, draft: Draft) -> float:
        """The draft's cost, but for what it loses of the objective."""
        built, faults = self._problem.built, self._problem.plan.faults
        added = [node for name, node in draft.nodes.items() if name not in built]
        if len(added) > self._most_added:
            return math.inf
        effort = self._effort.of(draft.nodes)
        effort += _MISPLACED * len(_misplaced(self._problem, draft))
        wrong = sum(1 for _ in breaches(self._problem, draft))
        risk = sum(link.cost for link in draft.links.values())
        risk += _SAME_PLACE_AGAIN * sum(failures_at(faults, node) for node in added)
        return effort + risk + HOPELESS * wrong + len(draft.exposed)

    def _share_lost(self, draft: Draft) -> float:
        before = self._objective(self._problem.built)
        return max(1 - self._objective(draft.nodes) / before, 0.0) if before else 0.0

    def _objective(self, nodes: Nodes) -> float:
        """Score the nodes under the plan's goal, or give 0 if good links alone meet the goal."""
        task, plan, goal = self._problem.task, self._problem.plan, self._problem.goal
        if goal.minimise or goal.links_suffice(self._site):
            return 0.0
        placed = tuple(node for node in nodes.values() if node.role != "sensor")
        key = tuple((node.role, node.x_m, node.y_m, node.height_m) for node in placed)
        if key not in self._objectives:
            unwired = tuple(replace(node, parent=None) for node in placed)
            bare = Plan(goal=plan.goal, reliability=plan.reliability, nodes=unwired)
            bare = replace(bare, availability=plan.availability, unserved=plan.unserved)
            self._objectives[key] = solving.evaluate(self._site, bare, task.model).objective
        return self._objectives[key]
