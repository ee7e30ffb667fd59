"""The links that a survey should measure next, given what it has measured so far."""

import logging
import sqlite3

import numpy as np

from calibration.fitting import fit
from calibration.selection import select
from calibration.suggesting import chance_of_use, most_informative
from radios.medium.replay import Replay
from relaybench.fieldwork.session import FieldSession
from relaybench.fieldwork.surveying import survey_pairs
from relaybench.store.reading import read_runs, runs_for, summarise_runs
from sitemodel.arrays import FloatArray
from sitemodel.errors import InputError
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.links.field import Field, field_of
from sitemodel.links.pairs import distinct_pairs, ends_of
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan
from sitemodel.site import Site

log = logging.getLogger(__name__)

_CANDIDATES, _TARGETS, _DRAWN = 1500, 800, 20_000
_PLACES = 150
_WORTH_A_WALK = 0.05


def suggested_pairs(
    session: FieldSession, site: Site, count: int, plan: Plan | None, minutes: float | None
) -> FloatArray:
    """The pairs that would teach the model most, or a spread of lengths if nothing is measured."""
    if before := measured_before(session.connection, session.resume):
        replay = session.group.rig.medium.replay
        return suggest_pairs(site, before, count, plan, replay, session.seed)
    return first_pairs(survey_pairs(site, session.group, minutes, session.seed), count)


def measured_before(connection: sqlite3.Connection, resume: bool) -> Measurements | None:
    """The store's runs, less the survey to be resumed, whose suggestions must come out the same."""
    surveys = [run.run for run in summarise_runs(connection) if run.kind == "survey"]
    runs = runs_for(connection, "fit", before=surveys[-1] if resume and surveys else None)
    return read_runs(connection, runs, "the run store")


def first_pairs(pairs_m: FloatArray, count: int) -> FloatArray:
    """With nothing to go on, a spread of lengths from the ordinary survey."""
    log.info("Nothing has been measured yet, so the suggestions are links of many lengths.")
    by_length = np.argsort(np.hypot(*(pairs_m[:, 0] - pairs_m[:, 1]).T))
    ranks = np.unique(np.linspace(0, len(pairs_m) - 1, count).astype(int))
    return np.asarray(pairs_m[by_length[ranks]])


def suggest_pairs(
    site: Site,
    measured: Measurements,
    count: int,
    plan: Plan | None,
    replay: Replay | None,
    seed: int,
) -> FloatArray:
    """Shaped (count, 2, 2), best first."""
    model = field_of(fit(select([measured], site), kind="field", site=site))
    assert model is not None
    rng = np.random.default_rng(seed)
    ground_m = replay.pairs_m if replay else _pairs_among(_places(site, rng))
    ground = _in_reach(model, site, ground_m, rng)
    pool = _candidates(model, site, ground, count, rng)
    if plan is None:
        targets = ground.take(slice(_TARGETS))
        weights = chance_of_use(model, targets)
    else:
        targets = _paths(_planned(plan, site))
        weights = np.ones(len(targets))
        pool = _paths(np.concatenate([ends_of(targets), ends_of(pool)]).reshape(-1, 2, 2))
        pool = pool.take(np.sort(distinct_pairs(pool)[0]))
    if not len(pool):
        raise InputError("There is no link left to suggest: every pair has been measured.")
    if len(pool) < count:
        log.warning("Only %d links are left to suggest.", len(pool))
    return ends_of(pool.take(most_informative(model, pool, targets, count, weights))).reshape(
        -1, 2, 2
    )


def _candidates(
    model: Field, site: Site, ground: Paths, count: int, rng: np.random.Generator
) -> Paths:
    """The pairs that the site lists, while enough of them are left; after that, any."""
    if site.survey_pairs_m is not None:
        listed = _paths(rng.permutation(site.survey_pairs_m)[:_DRAWN])
        ground = listed if np.sum(~model.was_surveyed(listed)) >= count else ground
    return ground.take(~model.was_surveyed(ground)).take(slice(max(_CANDIDATES, count)))


def _places(site: Site, rng: np.random.Generator) -> FloatArray:
    """A limited stock, so that suggestions often share an end and save a walk."""
    ground_m = rng.uniform(site.area.bounds[:2], site.area.bounds[2:], (20 * _PLACES, 2)).round(1)
    ground_m = ground_m[site.area.contains(ground_m)][:_PLACES]
    if site.candidates is not None:
        ground_m[: _PLACES // 2] = rng.choice(site.candidates.xy_m, len(ground_m[: _PLACES // 2]))
    return np.unique(np.concatenate([site.bases.xy_m, ground_m]), axis=0)


def _pairs_among(places_m: FloatArray) -> FloatArray:
    pairs = np.column_stack(np.triu_indices(len(places_m), 1))
    return np.asarray(places_m[pairs])


def _in_reach(model: Field, site: Site, pairs_m: FloatArray, rng: np.random.Generator) -> Paths:
    """In random order. On a site much larger than the range, the likeliest to be heard."""
    paths = _paths(rng.permutation(pairs_m)[:_DRAWN])
    paths = paths.take(~site.area.blocked(paths.tx.xy_m, paths.rx.xy_m))
    chance = chance_of_use(model, paths)
    return paths.take(chance >= min(_WORTH_A_WALK, np.quantile(chance, 0.9) if len(chance) else 0))


def _planned(plan: Plan, site: Site) -> FloatArray:
    at_m = {node.id: (node.x_m, node.y_m) for node in plan.nodes}
    if not plan.links:
        raise InputError("The plan has no links to be unsure of. Suggest without it.")
    ends_m = np.array([at_m[end] for link in plan.links for end in (link.tx, link.rx)])
    if site.origin and plan.origin:
        ends_m = site.origin.reproject(ends_m, plan.origin)
    return ends_m.reshape(-1, 2, 2)


def _paths(pairs_m: FloatArray) -> Paths:
    """At the height of the survey, whatever that is."""
    return Paths.between(Ends.at(pairs_m[:, 0], np.nan), Ends.at(pairs_m[:, 1], np.nan))
