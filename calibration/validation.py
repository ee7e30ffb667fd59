"""Cross-validation, with links whose ends are in the same two places held out together.

Weights are fitted afresh for each fold. The few variances and the threshold are not: they cost the
most, and can learn little of any one link. A large survey holds out only as many folds as it needs.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from calibration.bursts import groups
from calibration.evidence import Evidence
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.links.exponent import ExponentMap, SingleExponent
from sitemodel.links.field import Field
from sitemodel.links.pairs import ends_of, pair_keys

FOLDS = 5
_ENOUGH_LINKS = 1000
_FEWEST_PLACES = 5
_Z_90 = 1.645

Fitted = SingleExponent | ExponentMap | Field


class Candidate(Protocol):
    def model(self, links: BoolArray) -> Fitted:
        """From these links alone."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A row for each burst that was held out and heard."""

    distance_m: FloatArray
    error_db: FloatArray
    sigma_db: FloatArray
    """Of the error."""
    within: FloatArray
    """The variance of the burst's readings about their mean."""
    reducible: FloatArray
    """Of a field: the variance that more measurements could remove."""

    @property
    def rmse_db(self) -> float:
        """Of one reading."""
        return float(np.sqrt(np.mean(self.error_db**2 + self.within)))


def folds_of(evidence: Evidence) -> list[BoolArray]:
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


def cross_validate(candidate: Candidate, evidence: Evidence, folds: list[BoolArray]) -> Trial:
    parts = [_score(candidate.model(~held), evidence.take(held & ~evidence.lost)) for held in folds]
    return Trial(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def calibrated(model: Fitted, trial: Trial | None, links: int) -> Fitted:
    """With its doubt raised to what held-out links showed, and for variances from so few links."""
    trend = model.trend if isinstance(model, Field) else model
    whole = trend.shadowing_db**2
    extra = 0.0
    if trial is not None:
        extra = float(np.quantile((trial.error_db / _Z_90) ** 2 - trial.sigma_db**2, 0.9))
        extra *= len(trial.error_db) / (len(trial.error_db) + 100)
        whole = float(np.median(trial.sigma_db**2))
    if isinstance(model, Field) and trial and len(model.anchors.links) < len(model.basis.links):
        usual, most = np.quantile(trial.reducible, [0.5, 0.9])
        truly = most * float(np.clip(1 + extra / usual, 0.05, 1))
        model = replace(model, anchors=replace(model.anchors, rescaled=(float(most), truly)))
    extra = max(extra, 3 * whole / max(links - 2, 1))
    trend = replace(trend, shadowing_db=float(np.sqrt(trend.shadowing_db**2 + extra)))
    return replace(model, trend=trend) if isinstance(model, Field) else trend


def _score(model: Fitted, held: Evidence) -> tuple[FloatArray, ...]:
    bursts, rows = held.bursts, held.bursts.rows
    found = model.predict(rows.paths, rows.tx_power_dbm)
    sigma_db = np.sqrt(found.link_sigma_db**2 + bursts.variance * (not bursts.batched))
    level, sigma_db = model.reception.given_heard(found.level, sigma_db)
    within = bursts.reading_db**2 - bursts.variance
    reducible = model.reducible_variance(rows.paths) if isinstance(model, Field) else 0 * level
    return rows.distance_m, rows.level - level, sigma_db, within, reducible
