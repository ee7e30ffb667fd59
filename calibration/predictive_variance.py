"""Recalibrating a model's predictive distribution against its cross-validation errors.

The variance is set so that 90 % prediction intervals cover 90 % of the held-out readings. Near the
receiver's threshold, the bias and scale that remain are corrected in bins of predicted level.
"""

from dataclasses import replace

import numpy as np

from calibration.validation import Fitted, HeldOutErrors
from sitemodel.arrays import FloatArray
from sitemodel.links.field import Field, field_of
from sitemodel.links.reception import Correction, Reception

_Z_90 = 1.645
_GROUPS_PER_BIN, _MOST_BINS = 100, 8
_PRIOR_GROUPS = 100


def calibrate_variance(model: Fitted, held: HeldOutErrors | None, links: int) -> Fitted:
    """Widen the predictive variance to match held-out errors.

    Only a field's variance from a subset of its links, an overestimate, is ever scaled down.
    """
    if held is None:
        return model.widened(_estimation_variance(links, model.log_distance.shadowing_db**2))
    if (field := field_of(model)) and field.anchors.partial:
        model = _rescaled(field, held)
        excess = held.reducible - model.rescaled(held.reducible)
        held = replace(held, variance=held.variance - excess)
    extra = max(_shortfall(held), _estimation_variance(links, float(np.median(held.variance))))
    reception = _corrected(replace(held, variance=held.variance + extra))
    return replace(model.widened(extra), reception=reception)


def _estimation_variance(links: int, variance: float) -> float:
    """The variance to add because `variance` was estimated from few links, as in Student's t."""
    return 3 * variance / max(links - 2, 1)


def _shortfall(held: HeldOutErrors) -> float:
    """The variance to add for 90 % intervals to cover 90 % of the links that are well heard."""
    error_db, sigma_db = held.errors()
    clear = sigma_db**2 >= min(0.8, np.quantile(sigma_db**2 / held.variance, 0.7)) * held.variance
    needed = ((error_db / _Z_90) ** 2 - sigma_db**2)[clear]
    return float(np.quantile(needed, 0.9) * len(needed) / (len(needed) + _PRIOR_GROUPS))


def _rescaled(model: Field, held: HeldOutErrors) -> Field:
    usual, most = np.quantile(held.reducible, [0.5, 0.9]).tolist()
    actual = most * float(np.clip(1 + _shortfall(held) / usual, 0.05, 1))
    return replace(model, anchors=replace(model.anchors, rescaled=(most, actual)))


def _corrected(held: HeldOutErrors) -> Reception:
    reception, bins = held.reception, min(len(held.level) // _GROUPS_PER_BIN, _MOST_BINS)
    if bins < 2 or (reception.threshold is None and reception.floor is None):
        return reception
    error_db, sigma_db = held.errors()
    parts = np.array_split(np.argsort(held.level), bins)
    level = np.array([np.median(held.level[part]) for part in parts])
    shift_db = np.array([_shrunk_mean(error_db[part]) for part in parts])
    z = np.abs(error_db - np.interp(held.level, level, shift_db)) / sigma_db
    scale = np.array([_shrunk_scale(z[part]) for part in parts])
    return replace(reception, correction=Correction(level=level, shift_db=shift_db, scale=scale))


def _shrunk_mean(values: FloatArray) -> float:
    return _shrunk(float(values.mean()), float(values.var()) / len(values))


def _shrunk_scale(z: FloatArray) -> float:
    ratio = max(float(np.quantile(z, 0.9)) / _Z_90, 0.1)
    return float(np.exp(_shrunk(np.log(ratio), 1 / len(z))))


def _shrunk(estimate: float, variance: float) -> float:
    """The estimate shrunk towards 0, and exactly 0 if it is within √2 standard errors of that."""
    return estimate * max(0.0, 1 - 2 * variance / max(estimate**2, 1e-12))
