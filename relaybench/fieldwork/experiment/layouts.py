"""Each user's satisfaction under a layout, as the curve predicts it and as it is measured."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relaybench.fieldwork.experiment.trials import Trials
from sitemodel.experiment import Layout, UserScore
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.geometry.spot import Spot
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan
from sitemodel.site import Site


class Route(NamedTuple):
    spots: list[Spot]
    """From the base to a user."""
    weight: float


def routes_of(site: Site, plan: Plan) -> list[Route]:
    """In walking order. A user whom the plan leaves out is still tried from the nearest source."""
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


def predicted(model: LinkModel, source: Spot, user: Spot) -> float:
    assert model.satisfaction
    paths = Paths.between(
        *(Ends.at([spot.xy_m], spot.height_m, spot.gain_db) for spot in (source, user))
    )
    x = paths.distance_m if model.satisfaction.against == "distance" else model.level(paths)
    return float(model.satisfaction(np.asarray(x))[0])


def measure_layout(trials: Trials, site: Site, model: LinkModel, plan: Plan) -> Layout:
    scores = {
        route.spots[-1].label: _score(trials, model, route) for route in routes_of(site, plan)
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
        predicted=predicted(model, *route.spots[-2:]),
        measured=100 * share if len(made) == len(parts) else None,
        composed=len(parts) > 1,
    )


def _parts(spots: Sequence[Spot], radios: int) -> list[Sequence[Spot]]:
    """Stretches that the radios can span. The last is the longest, so users share the others."""
    if len(spots) <= radios:
        return [spots]
    return [*_parts(spots[: 1 - radios], radios), spots[-radios:]]
