"""The survey: choose the links to measure, say how long that will take, and measure them."""

import hashlib
import logging
from collections.abc import Sequence

import numpy as np

from radios.medium.replay import Replay
from relaybench.fieldwork.campaign import Campaign
from relaybench.fieldwork.itinerary import Stop, Walker, schedule
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.fieldwork.session import FieldSession
from relaybench.fieldwork.walk_design import design_walk
from relaybench.store.runs import Run
from relaybench.terminal import Progress
from sitemodel.arrays import FloatArray
from sitemodel.geometry.area import Area
from sitemodel.geometry.spot import Spot
from sitemodel.site import Site

log = logging.getLogger(__name__)

DEFAULT_MINUTES = 60.0


def survey_pairs(site: Site, group: RadioGroup, minutes: float | None, seed: int) -> FloatArray:
    """The site's own pairs; else all of a replay's, unless time is limited; else a walk."""
    replay = group.rig.medium.replay
    if site.survey_pairs_m is not None:
        if minutes is not None:
            log.warning("--minutes is not used, because the site lists the links to survey.")
        return site.survey_pairs_m
    if replay and minutes is None:
        return replay.pairs_m

    def on_record(pairs_m: FloatArray) -> FloatArray:
        return _nearest_recorded(pairs_m, replay) if replay else pairs_m

    def seconds_for(pairs_m: FloatArray) -> float:
        return group.seconds_for(_stops(on_record(pairs_m), site, group), walker_at(site))

    walk = design_walk(site.area, site.bases.xy_m, minutes or DEFAULT_MINUTES, seed, seconds_for)
    return on_record(walk)


def run_survey(session: FieldSession, site: Site, pairs_m: FloatArray, progress: Progress) -> Run:
    group, mover, stops = session.group, session.mover, _stops(pairs_m, site, session.group)
    run = session.begin(session.header("survey", site.name, _job(site, pairs_m)))
    _announce(stops, run, site, group)
    Campaign(group, mover, run, f"survey {session.seed}").carry_out(stops, progress)
    run.finish()
    return run


def site_of_replay(replay: Replay) -> Site:
    """The ground that a recording covers, for a survey that has no site file."""
    (west, south), (east, north) = replay.places_m.min(axis=0) - 1, replay.places_m.max(axis=0) + 1
    return Site(name="replay", area=Area.within(west, south, east, north), origin=replay.origin)


def walker_at(site: Site) -> Walker:
    """Fieldwork starts at the first base."""
    x, y = site.bases.xy_m[0] if len(site.bases) else site.area.outline.mean(axis=0)
    return Walker((float(x), float(y)))


def _job(site: Site, pairs_m: FloatArray) -> dict[str, str | int]:
    """Users and candidates are left out, so that they may be edited in the middle of a survey."""

    def digest(*arrays: FloatArray) -> str:
        rounded = [(array.round(3) + 0.0).tolist() for array in arrays]  # + 0.0 makes -0.0 plain
        return hashlib.sha256(repr(rounded).encode()).hexdigest()

    return {
        "the site's outline": digest(site.area.outline),
        "the site's obstacles": digest(*site.area.obstacles),
        "the site's bases": digest(site.bases.xy_m),
        "the number of pairs to survey": len(pairs_m),
        "the places to survey": digest(pairs_m),
    }


def _stops(pairs_m: FloatArray, site: Site, group: RadioGroup) -> list[Stop]:
    pairs = [(Spot(tuple(a)), Spot(tuple(b))) for a, b in pairs_m.tolist()]
    return [group.at_own_heights(stop) for stop in schedule(pairs, group.names, walker_at(site))]


def _announce(stops: Sequence[Stop], run: Run, site: Site, group: RadioGroup) -> None:
    per_pair = 2 * len(group.tunings)
    stops = [s for n, s in enumerate(stops) if len(run.links_measured(n)) < per_pair * len(s.pairs)]
    if not stops:
        log.info("Run %d has nothing left to measure.", run.number)
        return
    walker = walker_at(site)
    minutes = group.seconds_for(stops, walker) / 60
    log.info(
        "%d pairs of places, measured both ways%s: about %.0f minutes%s, with %.1f km of walking.",
        sum(len(stop.pairs) for stop in stops),
        f" at {len(group.tunings)} settings" * (len(group.tunings) > 1),
        max(minutes, 1),
        " if it were real" if group.simulated else "",
        walker.walked_m / 1000,
    )


def _nearest_recorded(pairs_m: FloatArray, replay: Replay) -> FloatArray:
    from scipy.spatial import KDTree

    recorded_m = replay.pairs_m
    both_ways_m = np.concatenate([recorded_m, recorded_m[:, ::-1]])
    _, nearest = KDTree(both_ways_m.reshape(-1, 4)).query(pairs_m.reshape(-1, 4))
    return np.asarray(recorded_m[np.unique(nearest % len(recorded_m))])
