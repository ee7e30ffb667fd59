"""Fitting satisfaction (the rate received, as a percentage of that sent) against distance or level.

Three shapes, each by least squares: the power law of Wang, Tian, Gao, Wu and Chen, a logistic, and
a monotone table by isotonic regression. `auto` takes the simplest that is not clearly beaten in
cross-validation.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal, get_args

import numpy as np
from scipy import optimize

from calibration.curves.resampling import CurvePoints, bootstrap
from calibration.validation import FOLDS
from sitemodel.arrays import FloatArray
from sitemodel.curves.satisfaction import (
    Against,
    LogisticCurve,
    PowerLawCurve,
    SatisfactionCurve,
    TableCurve,
)
from sitemodel.errors import InputError, suggest
from sitemodel.links.summary import CurveFit
from sitemodel.transfers import Transfers

Shape = Literal["auto", "power-law", "logistic", "monotone"]

_Fitter = Callable[[Against, FloatArray, FloatArray, FloatArray], SatisfactionCurve]
_RMSE_RATIO = 0.85
_FALLEN_POINTS = 15.0


def fit_satisfaction(
    transfers: Transfers, shape: Shape = "auto", against: Against | None = None
) -> tuple[SatisfactionCurve, CurveFit]:
    """Fit a curve to file transfers: by default against distance, or without that against level."""
    against = against or ("distance" if np.isfinite(transfers.distance_m).any() else "level")
    fitters = _fitters(shape, against)
    seen = _readings(transfers, against)
    _require_enough(seen, against)
    refit = partial(_best(fitters, against, seen), against, seen.x, seen.y)
    curve = refit(np.ones(len(seen.x)))
    span = (0.0 if against == "distance" else seen.x.min() - 3, seen.x.max() + np.ptp(seen.x) / 10)
    return curve, bootstrap(curve, refit, seen, span)


def _fitters(shape: Shape, against: Against) -> list[_Fitter]:
    for value, choices in ((shape, get_args(Shape)), (against, get_args(Against))):
        if value not in choices:
            raise InputError(f"A curve cannot be '{value}'. {suggest(value, choices)}")
    known: dict[str, _Fitter] = {"logistic": _logistic, "monotone": _monotone}
    if against == "distance":
        known = {"power-law": _power_law, **known}
    elif shape == "power-law":
        raise InputError("The power law is one of distance. Against level, fit a logistic.")
    return list(known.values()) if shape == "auto" else [known[shape]]


def _readings(transfers: Transfers, against: Against) -> CurvePoints:
    x = transfers.distance_m if against == "distance" else transfers.level
    known = np.isfinite(x)
    group = np.unique(x[known].round(2), return_inverse=True)[1]
    return CurvePoints(x[known], np.minimum(transfers.satisfaction[known], 100), group, transfers)


def _require_enough(seen: CurvePoints, against: Against) -> None:
    where = ", ".join(seen.rows.sources) or "The transfers"
    if (count := len(np.unique(seen.group))) < 3:
        raise InputError(
            f"{where}: a curve needs transfers at three or more {against}s, and there are {count}. "
            "Transfer a file from close by, then farther and farther until nothing arrives."
        )
    means = np.bincount(seen.group, seen.y) / np.bincount(seen.group)
    near_first = means if against == "distance" else means[::-1]
    if near_first.max() - near_first[-1] < _FALLEN_POINTS:
        advice = "farther, until it does" if means.max() > _FALLEN_POINTS else "from closer by"
        raise InputError(
            f"{where}: satisfaction does not fall as the link weakens, so the curve's edge is "
            f"unknown. Transfer {advice}."
        )


def _best(fitters: list[_Fitter], against: Against, seen: CurvePoints) -> _Fitter:
    if len(fitters) == 1 or seen.group.max() + 1 < FOLDS:
        return fitters[0]
    best, least = fitters[0], np.inf
    for fitter in fitters:
        errors = np.zeros(len(seen.x))
        for held in (seen.group % FOLDS == fold for fold in range(FOLDS)):
            curve = fitter(against, seen.x[~held], seen.y[~held], np.ones(np.sum(~held)))
            errors[held] = curve(seen.x[held]) - seen.y[held]
        if (rmse := float(np.sqrt(np.mean(errors**2)))) < _RMSE_RATIO * least:
            best, least = fitter, rmse
    return best


def _power_law(_: Against, x: FloatArray, y: FloatArray, weights: FloatArray) -> SatisfactionCurve:
    def curve(logs: FloatArray) -> PowerLawCurve:
        return PowerLawCurve(radius_m=float(np.exp(logs[0])), power=float(np.exp(logs[1])))

    radii_m = np.geomspace(x.max() / 20, x.max() * 2, 25)
    starts = [np.log([radius_m, power]) for radius_m in radii_m for power in (2, 6)]
    limits = np.log([[x.max() / 100, 0.3], [x.max() * 20, 40]])
    return _least_squares(curve, starts, limits, x, y, weights)


def _logistic(
    against: Against, x: FloatArray, y: FloatArray, weights: FloatArray
) -> SatisfactionCurve:
    def curve(p: FloatArray) -> LogisticCurve:
        midpoint, width, ceiling = p.tolist()
        return LogisticCurve(against=against, midpoint=midpoint, width=width, ceiling=ceiling)

    span, top = float(np.ptp(x)), float(np.clip(y.max(), 2, 99))
    starts = [np.array([middle, span / 15, top]) for middle in np.linspace(x.min(), x.max(), 15)]
    limits = np.array([[x.min() - span, span / 500, 1], [x.max() + span, span, 100]])
    return _least_squares(curve, starts, limits, x, y, weights)


def _monotone(against: Against, x: FloatArray, y: FloatArray, weights: FloatArray) -> TableCurve:
    """Fit a table by isotonic regression, ending at 0 one step past the worst distance or level."""
    knots, knot = np.unique(x, return_inverse=True)
    totals = np.bincount(knot, weights)
    means, rising = np.bincount(knot, weights * y) / totals, against == "level"
    points = optimize.isotonic_regression(means, weights=totals, increasing=rising).x
    step = np.ptp(knots) / len(knots)
    if rising:
        knots, points = np.append(knots[0] - step, knots), np.append(0, points)
    else:
        knots, points = np.append(knots, knots[-1] + step), np.append(points, 0)
    return TableCurve(against=against, x=knots, points=points)


def _least_squares(
    curve: Callable[[FloatArray], SatisfactionCurve],
    starts: list[FloatArray],
    limits: FloatArray,
    x: FloatArray,
    y: FloatArray,
    weights: FloatArray,
) -> SatisfactionCurve:
    def residuals(parameters: FloatArray) -> FloatArray:
        return np.asarray((curve(parameters)(x) - y) * np.sqrt(weights))

    start = min(starts, key=lambda each: float(np.sum(residuals(each) ** 2)))
    return curve(optimize.least_squares(residuals, start, bounds=tuple(limits), ftol=1e-6).x)
