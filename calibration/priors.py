"""The Gaussian priors of the trend: which terms it has, and each weight's mean and variance."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from calibration.mixed_model import USUAL_OFFSET_DB
from calibration.observations import LinkObservations
from sitemodel.arrays import IntArray, StrArray
from sitemodel.links.devices import Offsets
from sitemodel.links.exponent import SingleExponent, Trend
from sitemodel.links.model import Conditions
from sitemodel.links.terms import Bends, Diffraction, Heights, StoredTerm
from sitemodel.quantities import USUAL_FREQUENCY_HZ

_MOST_RADIOS = 200
_KNOTS = 12


def single(observed: LinkObservations, conditions: Conditions) -> Trend:
    """The prior of a single-exponent model, with the survey's radios and antenna heights."""
    rows = observed.groups.rows
    prior = SingleExponent(
        level_at_1m=-40.0,
        exponent=2.5,
        covariance=np.diag([150.0, 10.0]) ** 2,
        conditions=conditions,
        senders=_radios(rows.tx, observed.link),
        receivers=_radios(rows.rx, observed.link),
    )
    heights_m = Heights.of(rows.paths.tx, rows.paths.rx)
    if np.isnan(heights_m).all():
        return prior
    term = Heights(
        weights=np.zeros(2),
        typical_m=float(np.nanmedian(heights_m)),
        surveyed_m=(float(np.nanmin(heights_m)), float(np.nanmax(heights_m))),
        frequency_hz=conditions.frequency_hz or USUAL_FREQUENCY_HZ,
    )
    return _with_term(prior, term, [1.0, 0.7])


def with_diffraction(prior: Trend, term: Diffraction) -> Trend:
    return _with_term(prior, term, [0.5])


def with_bends(prior: Trend, observed: LinkObservations, scatter_db: float) -> Trend:
    distance_m = observed.paths.distance_m[~observed.lost]
    knots_m = np.geomspace(distance_m.min(), distance_m.max(), _KNOTS)
    # A few links cannot tell a bend from shadowing, so their prior is narrow.
    share = 0.35 * np.sqrt(len(distance_m) / (len(distance_m) + 500))
    term = Bends(knots_m=knots_m, weights=np.zeros(_KNOTS), spread_db=float(share * scatter_db))
    return _with_term(prior, term, [term.spread_db] * _KNOTS)


def _with_term(prior: Trend, term: StoredTerm, sigmas: list[float]) -> Trend:
    """Add a term, whose weights have these prior standard deviations."""
    covariance = linalg.block_diag(prior.covariance, np.diag(np.square(sigmas)))
    return replace(prior, terms=(*prior.terms, term), covariance=covariance)


def _radios(names: StrArray, link: IntArray) -> Offsets:
    """Prior offsets for radios used on two or more links. On one, an offset mimics shadowing."""
    distinct, radio = np.unique(names, return_inverse=True)
    links = np.bincount(np.unique(link * len(distinct) + radio) % len(distinct))
    busiest = np.argsort(-links, kind="stable")[:_MOST_RADIOS]
    named = np.sort(distinct[busiest[(links[busiest] >= 2) & (distinct[busiest] != "")]])
    if not len(named):
        return Offsets()
    zeros = np.zeros(len(named))
    return Offsets(names=named, offset_db=zeros, sigma_db=zeros, spread_db=USUAL_OFFSET_DB)
