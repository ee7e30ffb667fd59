"""Cross-validation, with links whose ends are in the same two places held out together.

Weights are fitted afresh for each fold. The few variances and the threshold are not: they cost the
most, and can learn little of any one link. A large survey holds out only as many folds as it needs.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from calibration.bursts import groups
from calibration.observations import LinkObservations
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.links.exponent import ExponentMap, SingleExponent
from sitemodel.links.field import Field
from sitemodel.links.pairs import ends_of, pair_keys
from sitemodel.links.reception import Reception

FOLDS = 5
_ENOUGH_LINKS = 1200
_FEWEST_PLACES = 5

Fitted = SingleExponent | ExponentMap | Field


class Candidate(Protocol):
    def model(self, links: BoolArray) -> Fitted:
        """From these links alone."""


@dataclass(frozen=True, eq=False)
class HeldOutErrors:
    """A row for each burst that was held out and heard."""

    reception: Reception
    distance_m: FloatArray
    reading: FloatArray
    level: FloatArray
    """As predicted, heard or not."""
    variance: FloatArray
    """Of the burst's mean about that."""
    within: FloatArray
    """The variance of the burst's readings about their mean."""
    reducible: FloatArray
    """Of a field: the part of `variance` that more measurements could remove."""

    def errors(self) -> tuple[FloatArray, FloatArray]:
        """Measured less predicted, given that it was heard; and its standard deviation."""
        expected, sigma_db = self.reception.given_heard(self.level, np.sqrt(self.variance))
        return self.reading - expected, sigma_db

    @property
    def rmse_db(self) -> float:
        """Of one reading."""
        return float(np.sqrt(np.mean(self.errors()[0] ** 2 + self.within)))


def folds_of(evidence: LinkObservations) -> list[BoolArray]:
    """The links to hold out each time; nothing, if there are too few."""
    paths = evidence.paths
    square_m = np.median(paths.distance_m) / 40
    lengths = np.where(evidence.placed, 0, paths.distance_m)
    place = groups(pair_keys(np.floor(ends_of(paths) / square_m)), lengths)[1]
    if len(np.unique(place[~evidence.lost])) < _FEWEST_PLACES:
        return []
    fold = np.random.default_rng(0).permutation(place.max() + 1)[place] % FOLDS
    needed = int(np.ceil(_ENOUGH_LINKS * FOLDS / len(evidence)))
    held = (fold == each for each in range(min(needed, FOLDS)))
    return [each for each in held if 0 < np.mean(each[~evidence.lost]) < 0.7]


def cross_validate(
    candidate: Candidate, evidence: LinkObservations, folds: list[BoolArray]
) -> HeldOutErrors:
    models = [candidate.model(~held) for held in folds]
    tests = (evidence.take(held & ~evidence.lost) for held in folds)
    parts = map(_score, models, tests)
    return HeldOutErrors(models[0].reception, *map(np.concatenate, zip(*parts, strict=True)))


def _score(model: Fitted, held: LinkObservations) -> tuple[FloatArray, ...]:
    bursts, rows = held.bursts, held.bursts.rows
    found = model.predict(rows.paths, rows.tx_power_dbm)
    variance = np.maximum(found.link_sigma_db**2 - bursts.wander_db**2, 0) + bursts.variance
    within = bursts.reading_db**2 - bursts.variance
    reducible = model.reducible_variance(rows.paths) if isinstance(model, Field) else 0 * variance
    return rows.distance_m, rows.level, found.level, variance, within, reducible
