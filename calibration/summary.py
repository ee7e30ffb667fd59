"""The single-exponent figures that every fit reports, with intervals that can be trusted."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from calibration.shadowing import Shadowing
from calibration.trend import TrendFit
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.links.pairs import ends_of
from sitemodel.links.summary import FitSummary
from sitemodel.measurements import Measurements

_DRAWN = 2000
_SANDWICH_LINKS = 3000
# The shared shadowing that tilts the line is the part that a survey can least tell from it, so its
# likeliest size is too small. With this allowance, 95 % intervals hold in simulated walks.
_HIDDEN_BY_THE_LINE = 1.6


class LineFit(NamedTuple):
    weights: FloatArray
    """The level at 1 m, and the exponent."""
    covariance: FloatArray
    sigma_db: float
    links: int
    """Those that were heard."""

    def intervals(self) -> FloatArray:
        half = stdtrit(max(self.links - 2, 1), 0.975) * np.sqrt(np.diag(self.covariance))
        return np.column_stack([self.weights - half, self.weights + half])


def line_of(fit: TrendFit[Any], shadowing: Shadowing | None) -> LineFit:
    evidence, covariance = fit.evidence, fit.found.covariance[:2, :2]
    if shadowing is not None:
        covariance = covariance + _from_shared_ground(fit, shadowing)
    spreads_db = (fit.scatter_db, evidence.direction_db, evidence.bursts.reading_db)
    heard = evidence.heard_links
    return LineFit(fit.found.weights[:2], covariance, float(np.linalg.norm(spreads_db)), heard)


def summarise(
    kind: str, rows: Measurements, line: LineFit, distance_m: FloatArray, level: FloatArray
) -> FitSummary:
    """`distance_m` and `level` are those of the links."""
    at_1m, exponent = line.intervals().tolist()
    drawn = some_of(distance_m)
    return FitSummary(
        kind=kind,
        sources=rows.sources,
        simulated=rows.simulated,
        rows_used=len(rows),
        rows_skipped=rows.rows_skipped,
        links=len(level),
        links_lost=int(np.isnan(level).sum()),
        exponent=float(line.weights[1]),
        exponent_interval=(exponent[0], exponent[1]),
        level_at_1m=float(line.weights[0]),
        level_at_1m_interval=(at_1m[0], at_1m[1]),
        sigma_db=line.sigma_db,
        cv_rmse_db=None,
        distance_m=distance_m[drawn].round(3),
        level=level[drawn].round(2),
    )


def some_of(values: FloatArray) -> IntArray:
    """Enough to draw, evenly by rank, the least and the greatest included."""
    ranks = np.linspace(0, len(values) - 1, min(len(values), _DRAWN)).round().astype(int)
    return np.asarray(np.argsort(values, kind="stable")[ranks])


def _from_shared_ground(fit: TrendFit[Any], shadowing: Shadowing) -> FloatArray:
    """The line takes links as independent. This is what their correlation adds to its doubt."""
    placed = np.flatnonzero(fit.evidence.placed)
    some = np.random.default_rng(0).permutation(placed)[:_SANDWICH_LINKS]
    weight = 1 / (fit.scatter_db**2 + fit.sites.variance[some])
    influence = fit.found.covariance[:2] @ fit.linear.design[some].T * weight
    links = shadowing.kernel.prepare(ends_of(fit.evidence.paths)[some])
    shared = _HIDDEN_BY_THE_LINE * shadowing.kernel.between(links, links)
    own = np.diag(shared) + shadowing.unpredictable_db**2 - fit.scatter_db**2
    np.fill_diagonal(shared, 0)
    scale = len(placed) / len(some)
    extra = scale**2 * influence.astype(np.float32) @ shared @ influence.T
    extra += scale * (influence * own) @ influence.T
    return np.diag(np.maximum(np.diag(extra), 0))
