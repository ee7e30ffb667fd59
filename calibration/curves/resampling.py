"""Confidence intervals and a band for a fitted curve, by the Bayesian bootstrap (Rubin, 1981).

Each resample gives the readings random weights and leaves none out, so every refit is possible.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from calibration.summary import plot_sample
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.links.summary import Curve, CurveFit
from sitemodel.measurements import Measurements
from sitemodel.transfers import Transfers

_RESAMPLES = 40
_POINTS = 80


@dataclass(frozen=True, eq=False)
class CurvePoints:
    """The readings that a curve is fitted to, and the table (`rows`) that they came from."""

    x: FloatArray
    y: FloatArray
    group: IntArray
    """Each reading's cluster, such as its link. A cluster's readings share one random weight."""
    rows: Measurements | Transfers


def bootstrap(
    curve: Curve, refit: Callable[[FloatArray], Curve], seen: CurvePoints, span: tuple[float, float]
) -> CurveFit:
    """The curve's 95 % intervals, and its band over `span`. `refit` takes a weight per reading."""
    clusters = int(seen.group.max()) + 1
    draws = np.random.default_rng(0).exponential(size=(_RESAMPLES, clusters))
    others, grid = [refit(draw[seen.group]) for draw in draws], np.linspace(*span, _POINTS)
    factor = stdtrit(max(clusters - 2, 1), 0.975) * np.sqrt((clusters + 1) / max(clusters - 2, 1))
    half = factor * np.std([other(grid) for other in others], axis=0)
    intervals = {}
    for name, value in vars(curve).items():
        if isinstance(value, float):
            error = float(factor * np.std([getattr(other, name) for other in others]))
            intervals[name] = (value - error, value + error)
    drawn, full = plot_sample(seen.x), 100 if isinstance(seen.rows, Transfers) else 1
    return CurveFit(
        sources=seen.rows.sources,
        simulated=seen.rows.simulated,
        rows_used=len(seen.x),
        rows_skipped=seen.rows.rows_skipped,
        rmse=float(np.sqrt(np.mean((curve(seen.x) - seen.y) ** 2))),
        intervals=intervals,
        x=grid.round(3),
        low=np.maximum(curve(grid) - half, 0).round(4),
        high=np.minimum(curve(grid) + half, full).round(4),
        measured_x=seen.x[drawn].round(3),
        measured_y=seen.y[drawn].round(4),
    )
