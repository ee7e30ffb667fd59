"""Each user's satisfaction (rate received / sent) with given relays: predicted and measured."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from radios.waveforms import capture
from relaybench.fieldwork.experiment.trials import Trials
from relaybench.files.experiment import Comparison
from sitemodel.antenna import Spot
from sitemodel.experiment import Layout, UserScore
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan
from sitemodel.site import Site


class Route(NamedTuple):
    spots: list[Spot]
    """The spots along the route, from the base to a user."""
    weight: float


def _routes_of(site: Site, plan: Plan) -> list[Route]:
    """Each user's route, in walking order. An unserved user is tried from the nearest node."""
    spots = {n.id: Spot((n.x_m, n.y_m), n.height_m, n.gain_db, label=n.id) for n in plan.nodes}
    parents, upstream = {n.id: n.parent for n in plan.with_role("sensor")}, plan.routes()
    sources, users = [node.id for node in plan.with_role("base", "relay")], site.users
    routes = []
    for name, xy_m, height_m, gain_db, weight in zip(
        *(
            column.tolist()
            for column in (users.ids, users.xy_m, users.height_m, users.ends.gain_db, users.weight)
        ),
        strict=True,
    ):
        source = parents.get(name) or min(sources, key=lambda s: math.dist(spots[s].xy_m, xy_m))
        chain = [spots[node] for node in reversed(upstream[source])]
        routes.append(Route([*chain, Spot(tuple(xy_m), height_m, gain_db, label=name)], weight))
    return sorted(routes, key=lambda route: [spot.label for spot in route.spots[:-1]])


def _predicted(model: LinkModel, source: Spot, user: Spot) -> float:
    assert model.satisfaction
    paths = Paths.between(
        *(Ends.at([spot.xy_m], spot.height_m, spot.gain_db) for spot in (source, user))
    )
    x = paths.distance_m if model.satisfaction.against == "distance" else model.level(paths)
    return float(model.satisfaction(np.asarray(x))[0])


def measure_layout(trials: Trials, site: Site, model: LinkModel, plan: Plan) -> Layout:
    scores = {
        route.spots[-1].label: _score(trials, model, route) for route in _routes_of(site, plan)
    }
    return Layout(plan=plan, users=tuple(scores[name] for name in site.users.ids.tolist()))


def _score(trials: Trials, model: LinkModel, route: Route) -> UserScore:
    parts = _parts(route.spots, len(trials.group.names))
    made = [trial for part in parts if (trial := trials.along(part))]
    share = math.prod(trial.satisfaction / 100 for trial in made)
    return UserScore(
        user=route.spots[-1].label,
        route=tuple(spot.label for spot in route.spots),
        weight=route.weight,
        predicted=_predicted(model, *route.spots[-2:]),
        measured=100 * share if len(made) == len(parts) else None,
        composed=len(parts) > 1,
    )


def _parts(spots: Sequence[Spot], radios: int) -> list[Sequence[Spot]]:
    """Split a route into stretches of at most `radios` spots, to be measured in turn.

    The last stretch is the longest, so that users with the same relays share the earlier ones.
    """
    if len(spots) <= radios:
        return [spots]
    return [*_parts(spots[: 1 - radios], radios), spots[-radios:]]


def compare(trials: Trials, site: Site, model: LinkModel, plan: Plan) -> Comparison | None:
    """Measure one user with and without its relay, and capture the waveforms of both.

    It takes the user whom the relay is predicted to help most. None if no user has a relay.
    """
    routes = [route.spots[-3:] for route in _routes_of(site, plan) if len(route.spots) >= 3]
    if not routes:
        return None
    spots = max(routes, key=lambda r: _predicted(model, *r[1:]) - _predicted(model, *r[::2]))
    relayed, direct = trials.along(spots), trials.along(spots[::2])
    if not (relayed and direct and trials.place(spots)):
        return None
    alone, helped = capture(trials.route(2)), capture(trials.route(3))
    return Comparison(
        route=tuple(spot.label for spot in spots),
        direct=direct.satisfaction,
        relayed=relayed.satisfaction,
        waveforms={"sent": alone[0], "direct": alone[1], "relayed": helped[1]}
        if alone and helped
        else {},
    )
