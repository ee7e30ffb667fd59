"""Recalibrating a model's predictive distribution against its cross-validation errors.

The variance is set so that 90 % prediction intervals cover 90 % of the held-out readings. Near the
receiver's threshold, the bias and scale that remain are corrected as functions of predicted level.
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
_KNOTS, _CORRELATED_KNOTS = 16, 3.0
_BIASES_DB = np.append(0, np.geomspace(0.1, 10, 21))
"""The prior standard deviations of the bias that are tried."""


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
    level = np.unique(np.quantile(held.level, (np.arange(_KNOTS) + 0.5) / _KNOTS))
    shift_db = _smoothed_bias(held.level, level, error_db, sigma_db)
    z = np.abs(error_db - np.interp(held.level, level, shift_db)) / sigma_db
    parts = np.array_split(np.argsort(held.level), bins)
    middles = [np.median(held.level[part]) for part in parts]
    scale = np.interp(level, middles, [_shrunk_scale(z[part]) for part in parts])
    return replace(reception, correction=Correction(level=level, shift_db=shift_db, scale=scale))


def _smoothed_bias(
    level: FloatArray, knots: FloatArray, error_db: FloatArray, sigma_db: FloatArray
) -> FloatArray:
    """The mean error at each knot, by a linear spline in level with a Gaussian prior.

    The prior's variance maximises the marginal likelihood, so the bias is 0 unless it is evident.
    """
    hats = np.column_stack([np.interp(level, knots, unit) for unit in np.eye(len(knots))])
    ranks = np.arange(len(knots))
    root = np.linalg.cholesky(np.exp(-np.abs(ranks[:, None] - ranks) / _CORRELATED_KNOTS))
    left, singular, right = np.linalg.svd(hats @ root / sigma_db[:, None], full_matrices=False)
    along, totals = left.T @ (error_db / sigma_db), 1 + (_BIASES_DB[:, None] * singular) ** 2
    best = np.argmin(np.sum(along**2 / totals + np.log(totals), axis=1))
    return np.asarray(root @ right.T @ (_BIASES_DB[best] ** 2 * singular * along / totals[best]))


def _shrunk_scale(z: FloatArray) -> float:
    ratio = max(float(np.quantile(z, 0.9)) / _Z_90, 0.1)
    # A ratio within √2 standard errors of 1 becomes exactly 1.
    return float(ratio ** max(0.0, 1 - 2 / len(z) / max(np.log(ratio) ** 2, 1e-12)))
