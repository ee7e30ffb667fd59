"""Does a relay help? One user, with the relay and without, and the waveforms of both."""

from radios.waveforms import capture
from relaybench.fieldwork.experiment.layouts import predicted, routes_of
from relaybench.fieldwork.experiment.trials import Trials
from relaybench.files.experiment import Comparison
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan
from sitemodel.site import Site


def compare(trials: Trials, site: Site, model: LinkModel, plan: Plan) -> Comparison | None:
    """For the user whom its own relay should help most. None if no user has a relay."""
    routes = [route.spots[-3:] for route in routes_of(site, plan) if len(route.spots) >= 3]
    if not routes:
        return None
    spots = max(routes, key=lambda r: predicted(model, *r[1:]) - predicted(model, *r[::2]))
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
