"""Sequential survey design: the pairs of places to measure next, given those measured so far.

This module chooses the candidate links, and the target links whose uncertainty matters.
`calibration.suggesting` then ranks the candidates. Pairs are arrays of shape (n, 2, 2), in metres.
"""

import logging

import numpy as np

from calibration.fitting import fit
from calibration.selection import select
from calibration.suggesting import most_informative, probability_heard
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
_LEAST_CHANCE = 0.05


def first_pairs(pairs_m: FloatArray, count: int) -> FloatArray:
    """Pick `count` of the given pairs, evenly spread by rank of length, to start a survey."""
    log.info("Nothing has been measured yet, so the suggestions are links of many lengths.")
    by_length = np.argsort(np.hypot(*(pairs_m[:, 0] - pairs_m[:, 1]).T))
    ranks = np.unique(np.linspace(0, len(pairs_m) - 1, count).astype(int))
    return np.asarray(pairs_m[by_length[ranks]])


def suggest_pairs(
    site: Site,
    measured: Measurements,
    count: int,
    plan: Plan | None,
    recorded_m: FloatArray | None,
    seed: int,
) -> FloatArray:
    """The `count` pairs whose measurement most reduces the predictive variance, best first.

    The variance is that of the links of `plan`, or else of links all over the site. `recorded_m`
    limits the choice to the pairs that a replayed recording holds.
    """
    model = field_of(fit(select([measured], site), kind="field", site=site))
    assert model is not None
    rng = np.random.default_rng(seed)
    ground_m = _random_pairs(site, rng) if recorded_m is None else recorded_m
    ground = _in_reach(model, site, ground_m, rng)
    pool = _candidates(model, site, ground, count, rng)
    if plan is None:
        targets = ground.take(slice(_TARGETS))
        weights = probability_heard(model, targets)
    else:
        targets = _paths(_planned(plan, site))
        weights = np.ones(len(targets))
        pool = _paths(np.concatenate([ends_of(targets), ends_of(pool)]).reshape(-1, 2, 2))
        pool = pool.take(np.sort(distinct_pairs(pool)[0]))
    if not len(pool):
        raise InputError("There is no link left to suggest: every pair has been measured.")
    if len(pool) < count:
        log.warning("Only %d links are left to suggest.", len(pool))
    chosen = pool.take(most_informative(model, pool, targets, count, weights))
    return ends_of(chosen).reshape(-1, 2, 2)


def _candidates(
    model: Field, site: Site, ground: Paths, count: int, rng: np.random.Generator
) -> Paths:
    """Unmeasured paths to suggest: from the site's listed pairs or, if too few, from `ground`."""
    if site.survey_pairs_m is not None:
        listed = _paths(rng.permutation(site.survey_pairs_m)[:_DRAWN])
        ground = listed if np.sum(~model.was_surveyed(listed)) >= count else ground
    return ground.take(~model.was_surveyed(ground)).take(slice(max(_CANDIDATES, count)))


def _random_pairs(site: Site, rng: np.random.Generator) -> FloatArray:
    """All pairs among a few random places, so that suggestions share ends and save walking."""
    ground_m = rng.uniform(site.area.bounds[:2], site.area.bounds[2:], (20 * _PLACES, 2)).round(1)
    ground_m = ground_m[site.area.contains(ground_m)][:_PLACES]
    if site.candidates is not None:
        ground_m[: _PLACES // 2] = rng.choice(site.candidates.xy_m, len(ground_m[: _PLACES // 2]))
    places_m = np.unique(np.concatenate([site.bases.xy_m, ground_m]), axis=0)
    return np.asarray(places_m[np.column_stack(np.triu_indices(len(places_m), 1))])


def _in_reach(model: Field, site: Site, pairs_m: FloatArray, rng: np.random.Generator) -> Paths:
    """The unobstructed pairs that may be heard, shuffled; on a vast site, the likeliest tenth."""
    paths = _paths(rng.permutation(pairs_m)[:_DRAWN])
    paths = paths.take(~site.area.blocked(paths.tx.xy_m, paths.rx.xy_m))
    chance = probability_heard(model, paths)
    return paths.take(chance >= min(_LEAST_CHANCE, np.quantile(chance, 0.9) if len(chance) else 0))


def _planned(plan: Plan, site: Site) -> FloatArray:
    at_m = {node.id: (node.x_m, node.y_m) for node in plan.nodes}
    if not plan.links:
        raise InputError("The plan has no links to be unsure of. Suggest without it.")
    ends_m = np.array([at_m[end] for link in plan.links for end in (link.tx, link.rx)])
    if site.origin and plan.origin:
        ends_m = site.origin.reproject(ends_m, plan.origin)
    return ends_m.reshape(-1, 2, 2)


def _paths(pairs_m: FloatArray) -> Paths:
    """Paths between the pairs, with heights of NaN, which the model takes as the survey's."""
    return Paths.between(Ends.at(pairs_m[:, 0], np.nan), Ends.at(pairs_m[:, 1], np.nan))
