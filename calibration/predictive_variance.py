"""Bringing a model's stated doubt into line with what held-out links showed."""

from dataclasses import replace

import numpy as np

from calibration.validation import Fitted, HeldOutErrors
from sitemodel.arrays import FloatArray
from sitemodel.links.field import Field
from sitemodel.links.reception import Correction, Reception

_Z_90 = 1.645
_BURSTS_PER_BIN, _MOST_BINS = 100, 8
_HALF_TRUSTED_BURSTS = 100


def calibrate_variance(model: Fitted, trial: HeldOutErrors | None, links: int) -> Fitted:
    """Doubt is only ever lowered where it was an overestimate by design: that of the anchors."""
    if trial is None:
        return _widened(model, _for_few(links, _unshared(model)))
    if isinstance(model, Field) and model.anchors.partial:
        model = _rescaled(model, trial)
        spared = trial.reducible - model.rescaled(trial.reducible)
        trial = replace(trial, variance=trial.variance - spared)
    extra = max(_shortfall(trial), _for_few(links, float(np.median(trial.variance))))
    reception = _corrected(replace(trial, variance=trial.variance + extra))
    return replace(_widened(model, extra), reception=reception)


def _unshared(model: Fitted) -> float:
    return (model.trend if isinstance(model, Field) else model).shadowing_db ** 2


def _for_few(links: int, variance: float) -> float:
    """A variance learnt from few links is itself unsure, which fattens the tails."""
    return 3 * variance / max(links - 2, 1)


def _widened(model: Fitted, variance: float) -> Fitted:
    shadowing_db = float(np.sqrt(_unshared(model) + variance))
    if isinstance(model, Field):
        return replace(model, trend=replace(model.trend, shadowing_db=shadowing_db))
    return replace(model, shadowing_db=shadowing_db)


def _shortfall(trial: HeldOutErrors) -> float:
    """The variance to add for 90 % intervals to hold 90 %, judged well above the edge."""
    error_db, sigma_db = trial.errors()
    clear = sigma_db**2 >= min(0.8, np.quantile(sigma_db**2 / trial.variance, 0.7)) * trial.variance
    wanting = ((error_db / _Z_90) ** 2 - sigma_db**2)[clear]
    return float(np.quantile(wanting, 0.9) * len(wanting) / (len(wanting) + _HALF_TRUSTED_BURSTS))


def _rescaled(model: Field, trial: HeldOutErrors) -> Field:
    usual, most = np.quantile(trial.reducible, [0.5, 0.9]).tolist()
    truly = most * float(np.clip(1 + _shortfall(trial) / usual, 0.05, 1))
    return replace(model, anchors=replace(model.anchors, rescaled=(most, truly)))


def _corrected(trial: HeldOutErrors) -> Reception:
    reception, bins = trial.reception, min(len(trial.level) // _BURSTS_PER_BIN, _MOST_BINS)
    if bins < 2 or (reception.threshold is None and reception.floor is None):
        return reception
    error_db, sigma_db = trial.errors()
    parts = np.array_split(np.argsort(trial.level), bins)
    level = np.array([np.median(trial.level[part]) for part in parts])
    shift_db = np.array([_mean_if_clear(error_db[part]) for part in parts])
    z = np.abs(error_db - np.interp(trial.level, level, shift_db)) / sigma_db
    scale = np.array([_scale_if_clear(z[part]) for part in parts])
    return replace(reception, correction=Correction(level=level, shift_db=shift_db, scale=scale))


def _mean_if_clear(values: FloatArray) -> float:
    return _beyond_chance(float(values.mean()), float(values.var()) / len(values))


def _scale_if_clear(z: FloatArray) -> float:
    ratio = max(float(np.quantile(z, 0.9)) / _Z_90, 0.1)
    return float(np.exp(_beyond_chance(np.log(ratio), 1 / len(z))))


def _beyond_chance(estimate: float, variance: float) -> float:
    """Shrunk to 0 unless it stands out from its own error."""
    return estimate * max(0.0, 1 - 2 * variance / max(estimate**2, 1e-12))
