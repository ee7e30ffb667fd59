"""The path-loss exponent and level at 1 m that every fit reports, with 95 % confidence intervals.

They are Student's t intervals, with a sandwich correction for the correlation between links.
"""

import numpy as np
from scipy.special import stdtrit

from calibration.mixed_model import Posterior
from calibration.shadowing import Shadowing
from calibration.trend import TrendFit
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.links.pairs import ends_of
from sitemodel.links.summary import FitSummary
from sitemodel.measurements import Measurements

_DRAWN = 2000
_SANDWICH_LINKS = 3000
# Shadowing that mimics a change of exponent is hard to detect, so its variance is underestimated.
# With this factor on it, the 95 % intervals have their stated coverage in simulated walks.
_SHADOWING_INFLATION = 1.6


def summarise_trend(rows: Measurements, fit: TrendFit, shadowing: Shadowing | None) -> FitSummary:
    observed, covariance = fit.observed, fit.posterior.covariance[:2, :2]
    if shadowing is not None:
        covariance = covariance + _sandwich_correction(fit, shadowing)
    spreads_db = (fit.scatter_db, observed.direction_db, observed.groups.reading_db)
    law, sigma_db = Posterior(fit.posterior.weights[:2], covariance), np.linalg.norm(spreads_db)
    return summarise(rows, law, float(sigma_db), observed.paths.distance_m, observed.level)


def summarise(
    rows: Measurements, law: Posterior, sigma_db: float, distance_m: FloatArray, level: FloatArray
) -> FitSummary:
    """Summarise `law`: the level at 1 m, and the exponent. `level` is per link, NaN if unheard."""
    lost = int(np.isnan(level).sum())
    half = stdtrit(max(len(level) - lost - 2, 1), 0.975) * np.sqrt(np.diag(law.covariance))
    at_1m, exponent = np.column_stack([law.weights - half, law.weights + half]).tolist()
    drawn = plot_sample(distance_m)
    return FitSummary(
        kind="single",
        sources=rows.sources,
        simulated=rows.simulated,
        rows_used=len(rows),
        rows_skipped=rows.rows_skipped,
        links=len(level),
        links_lost=lost,
        exponent=float(law.weights[1]),
        exponent_interval=(exponent[0], exponent[1]),
        level_at_1m=float(law.weights[0]),
        level_at_1m_interval=(at_1m[0], at_1m[1]),
        sigma_db=sigma_db,
        cv_rmse_db=None,
        distance_m=distance_m[drawn].round(3),
        level=level[drawn].round(2),
    )


def plot_sample(values: FloatArray) -> IntArray:
    """Indices of up to 2,000 values to plot, evenly spaced by rank from least to greatest."""
    ranks = np.linspace(0, len(values) - 1, min(len(values), _DRAWN)).round().astype(int)
    return np.asarray(np.argsort(values, kind="stable")[ranks])


def _sandwich_correction(fit: TrendFit, shadowing: Shadowing) -> FloatArray:
    """What correlated shadowing adds to the covariance of a fit that takes links as independent."""
    placed = np.flatnonzero(fit.observed.placed)
    some = np.random.default_rng(0).permutation(placed)[:_SANDWICH_LINKS]
    weight = 1 / (fit.scatter_db**2 + fit.pseudo.variance[some])
    influence = fit.posterior.covariance[:2] @ fit.mixed.design[some].T * weight
    links = shadowing.kernel.prepare(ends_of(fit.observed.paths)[some])
    shared = _SHADOWING_INFLATION * shadowing.kernel.between(links, links)
    own = np.diag(shared) + shadowing.nugget_db**2 - fit.scatter_db**2
    np.fill_diagonal(shared, 0)
    scale = len(placed) / len(some)
    extra = scale**2 * influence.astype(np.float32) @ shared @ influence.T
    extra += scale * (influence * own) @ influence.T
    return np.diag(np.maximum(np.diag(extra), 0))
