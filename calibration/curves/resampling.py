"""A curve's intervals and band, by fitting it again to reweighted readings.

Rubin's Bayesian bootstrap (1981) leaves no reading out, so that every refit is possible.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from calibration.summary import some_of
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.curves.fits import CurveFit
from sitemodel.measurements import Measurements
from sitemodel.transfers import Transfers

Curve = Callable[[FloatArray], FloatArray]

_RESAMPLES = 40
_POINTS = 80


@dataclass(frozen=True, eq=False)
class CurvePoints:
    x: FloatArray
    y: FloatArray
    group: IntArray
    """Readings of one link are not independent, and are reweighted together."""
    rows: Measurements | Transfers
    """What they were taken from."""


def describe(
    curve: Curve, refit: Callable[[FloatArray], Curve], seen: CurvePoints, span: tuple[float, float]
) -> CurveFit:
    """`refit` takes a weight for each reading. The band covers `span`."""
    groups = int(seen.group.max()) + 1
    draws = np.random.default_rng(0).exponential(size=(_RESAMPLES, groups))
    others, grid = [refit(draw[seen.group]) for draw in draws], np.linspace(*span, _POINTS)
    reach = stdtrit(max(groups - 2, 1), 0.975) * np.sqrt((groups + 1) / max(groups - 2, 1))
    half = reach * np.std([other(grid) for other in others], axis=0)
    intervals = {}
    for name, value in vars(curve).items():
        if isinstance(value, float):
            error = float(reach * np.std([getattr(other, name) for other in others]))
            intervals[name] = (value - error, value + error)
    drawn, full = some_of(seen.x), 100 if isinstance(seen.rows, Transfers) else 1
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
