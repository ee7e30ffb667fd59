"""Checking each route end to end, by sending a small file along it."""

import random
from collections.abc import Iterable, Mapping
from itertools import pairwise

from radios.tokens import token_for
from radios.traffic.transfer import transfer_bytes
from relaybench.fieldwork.radio_group import RadioGroup
from sitemodel.errors import InputError
from sitemodel.mesh_routes import Route, routes_over
from sitemodel.plan import Plan
from sitemodel.verification import RouteCheck, VerifiedLink

_FILE_BYTES = 1000


def check_routes(
    plan: Plan,
    group: RadioGroup,
    installed: Mapping[str, str],
    links: Iterable[VerifiedLink],
    token: int,
) -> list[RouteCheck]:
    """Send a file along each route that has a radio installed at every node."""
    uplinks = {frozenset((link.tx, link.rx)): link for link in links}
    checks = []
    for nodes in _routes(plan, installed, uplinks.values()):
        if len(nodes) > 1 and installed.keys() >= set(nodes):
            hops = [uplinks.get(frozenset(hop)) for hop in pairwise(nodes)]
            radios = [installed[node] for node in nodes]
            checks.append(
                _from_hops(nodes, hops) or _send(nodes, radios, group, token_for(token, nodes))
            )
    return checks


def _routes(plan: Plan, installed: Mapping[str, str], links: Iterable[VerifiedLink]) -> list[Route]:
    """The planned routes or, in a mesh, routes over the installed links that have passed."""
    if plan.routing != "mesh":
        return list(map(tuple, plan.routes().values()))
    passed = [(link.tx, link.rx) for link in links if link.verdict == "pass"]
    routes = routes_over(plan, filter(set(installed).issuperset, passed))
    return [routes[node.id] for node in plan.nodes if node.id in routes]


def _from_hops(nodes: tuple[str, ...], hops: list[VerifiedLink | None]) -> RouteCheck | None:
    """A route's verdict if one hop is silent or untested, which saves a long, futile transfer."""
    for hop in filter(None, hops):
        if not hop.sent:
            return RouteCheck(
                nodes=nodes, verdict="not measured", note=f"{hop.name} was not tried in place"
            )
        if not all(way.received for way in hop.ways):
            return RouteCheck(nodes=nodes, verdict="fail", note=f"{hop.name} is silent")
    return None


def _send(nodes: tuple[str, ...], radios: list[str], group: RadioGroup, token: int) -> RouteCheck:
    if failed := [name for name in radios if name in group.failures]:
        return RouteCheck(nodes=nodes, verdict="not measured", note=f"radio '{failed[0]}' failed")
    data, route = random.Random(token).randbytes(_FILE_BYTES), [group.radios[r] for r in radios]
    try:
        sent = transfer_bytes(data, route, group.rig.clock, token=token, reliable=True)
    except InputError as refusal:  # such as a module with no computer, which cannot send a file
        return RouteCheck(nodes=nodes, verdict="not measured", note=str(refusal))
    return RouteCheck(
        nodes=nodes,
        verdict="pass" if sent.intact else "fail",
        satisfaction=round(float(sent.satisfaction), 1),
        receive_rate_bps=round(sent.receive_rate_bps),
        note="" if sent.intact else "the file did not arrive whole",
    )
