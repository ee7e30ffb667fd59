"""Fitting the delivery ratio against level: a logistic under a ceiling, by least squares.

A binomial likelihood takes every packet of a batch as independent, so it would be biased by the
steady few per cent that real links lose well above the receiver's threshold.
"""

from functools import partial

import numpy as np
from scipy import optimize

from calibration.channels import SilentChannels
from calibration.curves.resampling import CurvePoints, bootstrap
from calibration.observations import link_of, unbiased_level
from calibration.replicates import Replicates
from calibration.trend import TrendFit
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.curves.delivery import DeliveryCurve
from sitemodel.links.summary import CurveFit
from sitemodel.measurements import Measurements

_STEP_DB = 0.1
_WIDTHS_DB = (0.2, 8.0)
_NORMAL_PER_LOGISTIC = 1.7
_FEWEST_PACKETS, _FEWEST_BATCHES, _FEWEST_FAILING = 5, 5, 2


def fit_delivery(
    rows: Measurements,
    groups: Replicates,
    silent: SilentChannels | None = None,
    *,
    intervals: bool = True,
) -> tuple[DeliveryCurve, CurveFit | None] | None:
    """Fit the curve to links that lost some packets. None if delivery never falls with level."""
    batches, level = (rows, rows.level) if groups.batched else (groups.rows, unbiased_level(groups))
    counted = batches.heard & batches.raw_delivery & (batches.sent >= _FEWEST_PACKETS)
    if counted.sum() < _FEWEST_BATCHES:
        return None
    batches, level = batches.take(counted), level[counted]
    ratio = batches.received / batches.sent
    if (start := _first_guess(level, ratio)) is None:
        return None
    if silent:
        lost = silent.rows.take(silent.rows.sent >= _FEWEST_PACKETS)
        batches, level = Measurements.join([batches, lost]), np.append(level, lost.level)
        ratio = batches.received / batches.sent
    steps, step = np.unique(np.round(level / _STEP_DB), return_inverse=True)
    refit = partial(_fit, steps * _STEP_DB, step, ratio)
    curve = refit(start, np.ones(len(level)))
    if not intervals:
        return curve, None
    reach_db = max(6 * curve.width_db, 6)
    span = (curve.midpoint - reach_db, curve.midpoint + 2 * reach_db)
    seen = CurvePoints(level, ratio, link_of(batches), rows)
    return curve, bootstrap(curve, partial(refit, curve), seen, span)


def delivery_from_threshold(fit: TrendFit) -> DeliveryCurve | None:
    """A delivery curve made from the fitted threshold, for surveys with no partly heard links."""
    detection, observed = fit.detection, fit.observed
    if detection.threshold is None:
        return None
    near = fit.mean + observed.gain_offset_db < detection.threshold + 2 * fit.scatter_db
    if not detection.truncated and np.count_nonzero(observed.lost & near) < _FEWEST_FAILING:
        return None
    width_db = float(np.hypot(detection.width_db, observed.groups.fading_db)) / _NORMAL_PER_LOGISTIC
    blocked = observed.silent.blocked.sum() if observed.silent else 0.0
    ceiling = 1 - float(blocked / np.count_nonzero(~observed.lost[observed.link]))
    return DeliveryCurve(detection.threshold, max(width_db, _WIDTHS_DB[0]), ceiling)


def _first_guess(level: FloatArray, ratio: FloatArray) -> DeliveryCurve | None:
    """A starting curve. None unless the weakest links fail most, which rules out interference."""
    strong = float(np.median(ratio[level >= np.quantile(level, 0.7)]))
    failing = (level <= np.median(level)) & (ratio < 0.7 * strong)
    weakest = np.argsort(level)[: max(2, len(level) // 500)]
    if failing.sum() < _FEWEST_FAILING or ratio[weakest].mean() > 0.7 * strong:
        return None
    return DeliveryCurve(float(np.median(level[failing])), 1.0, max(strong, 0.05))


def _fit(
    levels: FloatArray, step: IntArray, ratio: FloatArray, start: DeliveryCurve, weights: FloatArray
) -> DeliveryCurve:
    totals = np.bincount(step, weights)
    mean = np.bincount(step, weights * ratio) / totals
    found = optimize.least_squares(
        lambda x: (DeliveryCurve(*x)(levels) - mean) * np.sqrt(totals),
        [start.midpoint, start.width_db, start.ceiling],
        bounds=([levels[0] - 10, _WIDTHS_DB[0], 0.05], [levels[-1] + 1, _WIDTHS_DB[1], 1]),
        ftol=1e-5,
    )
    return DeliveryCurve(*found.x.tolist())
