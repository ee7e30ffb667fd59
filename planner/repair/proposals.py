"""Other sets of nodes that are worth trying, given a link that is poor or lost."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product
from statistics import median_high

from planner.masts import takes_masts
from planner.repair.faults import failures_at
from planner.repair.forecast import HOPELESS
from planner.repair.places import best_chain, best_places, middle
from planner.repair.problem import Draft, Nodes, Pair, RepairProblem
from planner.repair.wiring import nearest
from sitemodel.plan import Node
from sitemodel.repairs import WEAK

_OTHER_PARENTS = 2
_SLEEPERS = 3


def moves(problem: RepairProblem, draft: Draft, trouble: Pair) -> Iterator[Nodes]:
    """Either end, where it reaches its partners: its present ones, or those of the plan."""
    for name in trouble:
        relay = draft.nodes.get(name)
        if relay and _is_ours(problem, relay):
            home = problem.built.get(name, relay)
            partners = {n.id: n for n in (*draft.partners(name), *_planned(problem, draft, name))}
            forwarders = [node for node in partners.values() if node.role != "sensor"]
            for group in ([*partners.values()], forwarders):  # its users may find other relays
                for each in _placed(problem, draft.nodes, relay, group, home):
                    yield {**draft.nodes, name: each}


def raisings(problem: RepairProblem, draft: Draft, trouble: Pair) -> Iterator[Nodes]:
    """Either end or both, on each taller mast that is at hand."""
    site, choices = problem.task.site, []
    for node in (draft.nodes[name] for name in trouble if name in draft.nodes):
        taller_m = [m for m in site.masts_m if m > node.height_m and takes_masts(site, node)]
        choices.append([node, *(replace(node, height_m=mast_m) for mast_m in taller_m)])
    for ends in islice(product(*choices), 1, None):
        yield {**draft.nodes, **{node.id: node for node in ends}}


def additions(problem: RepairProblem, draft: Draft, trouble: Pair) -> Iterator[Nodes]:
    """In the stead of an end that is gone; or between the child and a parent, old or new."""
    nodes, relay = draft.nodes, _new_relay(problem, draft.nodes)
    gone = [problem.built[name] for name in trouble if name not in nodes]
    for old in gone:
        for each in _placed(problem, nodes, relay, _planned(problem, draft, old.id), old):
            yield {**nodes, relay.id: each}
        if failures_at(problem.plan.faults, old) == 1:  # in a tight plan nowhere else may do
            yield {**nodes, relay.id: replace(old, id=relay.id)}
    if gone:
        return
    child = nodes[trouble[0]]
    for partners in _bridges(problem, draft, trouble):
        for each in best_places(problem, nodes, relay, partners, middle([child, partners[0]])):
            yield {**nodes, relay.id: each}
    if trouble not in draft.links or draft.links[trouble].cost > HOPELESS / 2:
        second = _new_relay(problem, {**nodes, relay.id: relay})
        for a, b in best_chain(problem, nodes, (relay, second), (child, nodes[trouble[1]])):
            yield {**nodes, a.id: a, b.id: b}


def removals(problem: RepairProblem, draft: Draft, trouble: Pair) -> Iterator[Nodes]:
    """Doing without a relay that is cut off, or putting a new one close to a weak one."""
    cut_off = trouble in draft.links and draft.links[trouble].cost > HOPELESS / 2
    if cut_off and _is_ours(problem, draft.nodes[trouble[0]]):
        yield {name: node for name, node in draft.nodes.items() if name != trouble[0]}
    weak = {fault.nodes[0] for fault in problem.plan.faults if fault.cause in WEAK}
    for old in (draft.nodes[name] for name in trouble if name in weak and name in draft.nodes):
        if _is_ours(problem, old):
            rest = {name: node for name, node in draft.nodes.items() if name != old.id}
            relay = _new_relay(problem, draft.nodes)
            for each in _placed(problem, rest, relay, _planned(problem, draft, old.id), old):
                yield {**rest, relay.id: each}


def wakings(problem: RepairProblem, draft: Draft, trouble: Pair) -> Iterator[Nodes]:
    for name in trouble:
        end = draft.nodes.get(name) or problem.built[name]
        for sleeper in nearest(end, draft.nodes, ["backup"], _SLEEPERS):
            power_dbm = _new_relay(problem, draft.nodes).tx_power_dbm
            yield {
                **draft.nodes,
                sleeper.id: replace(sleeper, role="relay", tx_power_dbm=power_dbm),
            }


def _is_ours(problem: RepairProblem, node: Node) -> bool:
    """A relay that the plan placed, and may therefore move or take away."""
    return node.role == "relay" and node.id not in problem.task.site.existing.ids


def _placed(
    problem: RepairProblem, nodes: Nodes, relay: Node, partners: Sequence[Node], home: Node
) -> list[Node]:
    return best_places(problem, nodes, relay, partners, (home.x_m, home.y_m))


def _planned(problem: RepairProblem, draft: Draft, name: str) -> list[Node]:
    """The node's partners in the plan, as they now stand."""
    links = (link for link in problem.plan.links if name in (link.tx, link.rx))
    names = (link.rx if link.tx == name else link.tx for link in links)
    return [draft.nodes[other] for other in names if other in draft.nodes]


def _bridges(problem: RepairProblem, draft: Draft, trouble: Pair) -> Iterator[list[Node]]:
    """Sets of partners for a new relay, each with its parent first."""
    nodes, child = draft.nodes, draft.nodes[trouble[0]]
    upstream = {name: node for name, node in nodes.items() if not _behind(nodes, name, child.id)}
    roles = problem.parent_roles(replace(child, role="relay"))
    parents = {n.id: n for n in nearest(child, upstream, roles, _OTHER_PARENTS)}
    parents[trouble[1]] = nodes[trouble[1]]
    needy = [
        nodes[a] for (a, _), link in draft.links.items() if link.chance < 0.9 and a != child.id
    ]
    for parent in parents.values():
        yield [parent, child]
        if others := nearest(
            child, {n.id: n for n in needy if n != parent}, ["relay", "sensor"], 6
        ):
            yield [parent, child, *others]


def _behind(nodes: Nodes, name: str | None, relay: str) -> bool:
    while name is not None and name != relay:
        name = nodes[name].parent
    return name == relay


def _new_relay(problem: RepairProblem, nodes: Nodes) -> Node:
    """As loud as most of the plan's relays. It is turned up if its links need that."""
    task, relays = problem.task, problem.plan.with_role("relay")
    powers_dbm = [node.tx_power_dbm for node in relays if node.tx_power_dbm is not None]
    return Node(
        id=problem.fresh_id(nodes),
        role="relay",
        x_m=0.0,
        y_m=0.0,
        height_m=task.site.relay_height_m,
        gain_db=task.site.relay_gain_db,
        tx_power_dbm=median_high(powers_dbm) if powers_dbm else task.rules.terms.relay_power_dbm,
    )
