"""Five-fold cross-validation, in which links between the same two places are held out together.

Weights are fitted afresh for each fold. The variances and the threshold are not: they cost the
most, and hardly depend on any one link. A large survey runs only enough folds to test 1,200 links.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibration.observations import LinkObservations
from calibration.replicates import group_by
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.links.exponent import Trend
from sitemodel.links.field import Field, field_of
from sitemodel.links.pairs import ends_of, pair_keys
from sitemodel.links.reception import Reception
from sitemodel.progress import counted

FOLDS = 5
_ENOUGH_LINKS = 1200
_FEWEST_PLACES = 5

Fitted = Trend | Field
Fitter = Callable[[BoolArray], Fitted]
"""Fits one kind of model to the links that a mask selects."""


@dataclass(frozen=True, eq=False)
class HeldOutErrors:
    """Cross-validated predictions, with a row for each held-out replicate group that was heard."""

    reception: Reception
    distance_m: FloatArray
    reading: FloatArray
    level: FloatArray
    """The predicted mean level, not conditioned on being heard."""
    variance: FloatArray
    """The predictive variance of the group's mean reading."""
    within: FloatArray
    """The variance of the group's readings about their mean."""
    reducible: FloatArray
    """The part of `variance` that more measurements could remove. 0 unless the model is a field."""

    def errors(self) -> tuple[FloatArray, FloatArray]:
        """Each reading less its expected value given that it was heard, and that error's σ."""
        expected, sigma_db = self.reception.given_heard(self.level, np.sqrt(self.variance))
        return self.reading - expected, sigma_db

    @property
    def rmse_db(self) -> float:
        """The root-mean-square error in predicting a single reading."""
        return float(np.sqrt(np.mean(self.errors()[0] ** 2 + self.within)))


def assign_folds(cluster: IntArray) -> IntArray:
    """A random fold number for each item, the same for all items of one cluster."""
    return np.random.default_rng(0).permutation(int(cluster.max()) + 1)[cluster] % FOLDS


def folds_of(observed: LinkObservations) -> list[BoolArray]:
    """A mask of held-out links for each fold. The list is empty if there are too few links."""
    paths = observed.paths
    square_m = np.median(paths.distance_m) / 40
    lengths = np.where(observed.placed, 0, paths.distance_m)
    place = group_by(pair_keys(np.floor(ends_of(paths) / square_m)), lengths)[1]
    if len(np.unique(place[~observed.lost])) < _FEWEST_PLACES:
        return []
    fold, needed = assign_folds(place), int(np.ceil(_ENOUGH_LINKS * FOLDS / len(observed)))
    held = (fold == each for each in range(min(needed, FOLDS)))
    return [each for each in held if 0 < np.mean(each[~observed.lost]) < 0.7]


def cross_validate(fit: Fitter, links: LinkObservations, folds: list[BoolArray]) -> HeldOutErrors:
    models = [fit(~held) for held in counted(folds)]
    tests = (links.take(held & ~links.lost) for held in folds)
    parts = map(_score, models, tests)
    return HeldOutErrors(models[0].reception, *map(np.concatenate, zip(*parts, strict=True)))


def _score(model: Fitted, held: LinkObservations) -> tuple[FloatArray, ...]:
    groups, rows = held.groups, held.groups.rows
    predicted = model.predict(rows.paths, rows.tx_power_dbm)
    variance = np.maximum(predicted.link_sigma_db**2 - groups.drift_db**2, 0) + groups.variance
    within = groups.reading_db**2 - groups.variance
    reducible = field.reducible_variance(rows.paths) if (field := field_of(model)) else 0 * variance
    columns = rows.distance_m, rows.level, predicted.level, variance, within, reducible
    return tuple(each[rows.heard] for each in columns)  # a silent channel has no reading
