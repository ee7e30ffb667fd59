"""Models before they are fitted: which terms they have, and what is expected of each weight."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from calibration.linear import Trend
from calibration.observations import LinkObservations
from sitemodel.arrays import IntArray, StrArray
from sitemodel.links.devices import Offsets
from sitemodel.links.exponent import SingleExponent
from sitemodel.links.model import Conditions
from sitemodel.links.terms import Bends, Heights, StoredTerm
from sitemodel.quantities import USUAL_FREQUENCY_HZ

USUAL_OFFSET_DB = 1.0
_MOST_RADIOS = 200
_KNOTS = 12


def single(evidence: LinkObservations, conditions: Conditions) -> SingleExponent:
    rows = evidence.bursts.rows
    line = SingleExponent(
        level_at_1m=-40.0,
        exponent=2.5,
        covariance=np.diag([150.0, 10.0]) ** 2,
        conditions=conditions,
        senders=_radios(rows.tx, evidence.link),
        receivers=_radios(rows.rx, evidence.link),
    )
    return with_terms(line, *_heights(evidence, conditions))


def with_terms(blank: Trend, *terms: StoredTerm) -> Trend:
    priors = (np.diag(term.prior_sigma() ** 2) for term in terms)
    covariance = linalg.block_diag(blank.covariance, *priors)
    return replace(blank, terms=blank.terms + terms, covariance=covariance)


def bends(evidence: LinkObservations, scatter_db: float) -> Bends:
    distance_m = evidence.paths.distance_m[~evidence.lost]
    knots_m = np.geomspace(distance_m.min(), distance_m.max(), _KNOTS)
    # A few links cannot tell a bend from shadowing, and are not invited to try.
    share = 0.35 * np.sqrt(len(distance_m) / (len(distance_m) + 500))
    return Bends(knots_m=knots_m, weights=np.zeros(_KNOTS), spread_db=float(share * scatter_db))


def _heights(evidence: LinkObservations, conditions: Conditions) -> list[Heights]:
    paths = evidence.bursts.rows.paths
    heights_m = Heights.of(paths.tx, paths.rx)
    if np.isnan(heights_m).all():
        return []
    term = Heights(
        weights=np.zeros(2),
        typical_m=float(np.nanmedian(heights_m)),
        surveyed_m=(float(np.nanmin(heights_m)), float(np.nanmax(heights_m))),
        frequency_hz=conditions.frequency_hz or USUAL_FREQUENCY_HZ,
    )
    return [term]


def _radios(names: StrArray, link: IntArray) -> Offsets:
    """A radio that served one link alone cannot be told from that link's shadowing."""
    distinct, radio = np.unique(names, return_inverse=True)
    links = np.bincount(np.unique(link * len(distinct) + radio) % len(distinct))
    busiest = np.argsort(-links, kind="stable")[:_MOST_RADIOS]
    named = np.sort(distinct[busiest[(links[busiest] >= 2) & (distinct[busiest] != "")]])
    if not len(named):
        return Offsets()
    zeros = np.zeros(len(named))
    return Offsets(names=named, offset_db=zeros, sigma_db=zeros, spread_db=USUAL_OFFSET_DB)
