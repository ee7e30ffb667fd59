"""Delivery against level: a logistic under a ceiling, by least squares on the ratios.

A binomial likelihood would be dragged by the steady few per cent that real links lose well above
the edge, since it takes every packet of a batch as independent.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from calibration.bursts import Bursts
from calibration.channels import SilentChannels
from calibration.curves.resampling import CurvePoints, describe
from calibration.observations import link_of, true_level
from calibration.trend import TrendFit
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.curves.delivery import DeliveryCurve
from sitemodel.curves.fits import CurveFit
from sitemodel.measurements import Measurements

_STEP_DB = 0.1
_WIDTHS_DB = (0.2, 8.0)
_NORMAL_PER_LOGISTIC = 1.7
_FEWEST_PACKETS, _FEWEST_BATCHES, _FEWEST_FAILING = 5, 5, 2


def fit_delivery(
    rows: Measurements, bursts: Bursts, silent: SilentChannels | None = None
) -> tuple[DeliveryCurve, CurveFit] | None:
    """From links that lost some of their packets. None if they do not show the edge."""
    batches, level = (rows, rows.level) if bursts.batched else (bursts.rows, true_level(bursts))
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
    reach_db = max(6 * curve.width_db, 6)
    span = (curve.midpoint - reach_db, curve.midpoint + 2 * reach_db)
    seen = CurvePoints(level, ratio, link_of(batches), rows)
    return curve, describe(curve, partial(refit, curve), seen, span)


def delivery_of_line(line: TrendFit[Any]) -> DeliveryCurve | None:
    """The line's threshold as a curve, where links were heard or else not at all."""
    losses, evidence = line.losses, line.evidence
    if losses.threshold is None:
        return None
    near = line.mean + evidence.gain_offset_db < losses.threshold + 2 * line.scatter_db
    if not losses.truncated and np.count_nonzero(evidence.lost & near) < _FEWEST_FAILING:
        return None
    width_db = float(np.hypot(losses.width_db, evidence.bursts.fading_db)) / _NORMAL_PER_LOGISTIC
    blocked = evidence.silent.blocked.sum() if evidence.silent else 0.0
    ceiling = 1 - float(blocked / np.count_nonzero(~evidence.lost[evidence.link]))
    return DeliveryCurve(losses.threshold, max(width_db, _WIDTHS_DB[0]), ceiling)


def _first_guess(level: FloatArray, ratio: FloatArray) -> DeliveryCurve | None:
    """Only if the weakest links are the ones that fail: interference makes no edge."""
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
