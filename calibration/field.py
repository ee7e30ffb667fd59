"""The `field` model: Gaussian process regression over links, with a trend (universal kriging).

Link levels are y = Xβ + f + ε: X is the trend's design matrix and β its weights, f is the shadowing
that links share, and ε is independent noise (the nugget, plus measurement error). One Cholesky
factor of cov(f + ε) gives β by generalised least squares, and the weights that predict f (Rasmussen
and Williams, 2006). That costs links³, so at most 8,000 random links, the basis, are used.
"""

from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from calibration import likelihood, priors
from calibration.mixed_model import MixedModel, Posterior
from calibration.observations import LinkObservations
from calibration.shadowing import Shadowing, fit_shadowing, is_informative
from calibration.trend import TrendFit
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.geometry.sampling import farthest_points
from sitemodel.links.exponent import Trend
from sitemodel.links.field import Basis, Field, InducingLinks, Surveyed
from sitemodel.links.pairs import ends_of
from sitemodel.threads import usual_blas_threads

_MOST_LINKS = 8000
_DOUBLE_PRECISION_LINKS, _THREADED_LINKS = 1500, 4000
_MOST_EXACT_LINKS, _INDUCING_LINKS = 600, 192
_LEAST_NOISE = 1e-3  # of the variance: single precision cannot factor less
_SLOPE_FREEDOM, _SLOPE_FREEDOM_IF_TRUNCATED = 0.5, 2.0
"""The field's prior σ about the line's exponent, which is less sure if lost links are omitted."""
_FEWEST_PACKETS = 3


@dataclass(frozen=True, eq=False)
class FieldFit:
    """A field's fitted hyperparameters, from which it can be solved on any subset of the links."""

    mixed: MixedModel
    base: TrendFit
    shadowing: Shadowing
    repeatability_db: float

    def model(self, links: BoolArray) -> Field:
        """Solve the field on the links that the mask selects."""
        links = links & self.mixed.observed.placed
        mixed, pseudo = self.mixed.take(links), self.shadowing.pseudo.take(links)
        shadowing = replace(self.shadowing, pseudo=pseudo)
        ends_m, basis = ends_of(mixed.observed.paths), _basis(shadowing, mixed.observed)
        posterior, weights, noise = _solve(mixed, shadowing, ends_m, basis)
        trend = mixed.fitted(posterior, shadowing.nugget_db)
        kernel, prepared = shadowing.kernel, shadowing.kernel.prepare(ends_m)
        shared_db = kernel.weighted(prepared, prepared.take(basis, 1), weights.astype(np.float32))
        fitted = mixed.design @ posterior.weights + shared_db
        own_db, sigma_db = self._nuggets(mixed.observed, shadowing, fitted)
        highest_db = float(np.max(shared_db + np.maximum(own_db, 0), initial=0))
        return Field(
            trend=trend,
            kernel=kernel,
            surveyed=Surveyed(ends_m=ends_m, own_db=own_db.round(3), sigma_db=sigma_db.round(3)),
            basis=Basis(links=basis, weights=weights, highest_db=highest_db),
            anchors=_inducing_links(trend, mixed.observed, basis, noise),
            conditions=trend.conditions,
            reception=self.base.detection.reception(self.mixed.observed),
        )

    def _nuggets(
        self, observed: LinkObservations, shadowing: Shadowing, fitted: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Each link's lasting offset from the shared field, and its level's standard deviation.

        An outlier or a silent link hardly moves the shared field, but does set its own level here.
        """
        nugget, pseudo = shadowing.nugget_db**2, shadowing.pseudo
        repeated = observed.sent >= _FEWEST_PACKETS
        transient = np.where(repeated, min(self.repeatability_db**2 / 2, nugget), nugget)
        level = np.where(observed.exact, observed.level, pseudo.level)
        noise = np.where(observed.exact, observed.variance, pseudo.variance)
        outlying = likelihood.outlier_variance(observed, fitted, nugget)
        individual = nugget + repeated * observed.exact * outlying
        own_db = (level - fitted) * (individual - transient) / (individual + noise)
        if (threshold := self.base.detection.threshold) is not None:
            edge = threshold - observed.gain_offset_db - observed.max_fade_db
            own_db = np.where(observed.lost & repeated, np.minimum(own_db, edge - fitted), own_db)
        return own_db, np.sqrt(np.maximum(2 * transient, self.repeatability_db**2) + noise)


def fit_field(
    base: TrendFit, spreads_db: FloatArray, repeatability_db: float, start: Field | None
) -> FieldFit:
    """Fit a field's hyperparameters over `base`: a single exponent, or a map of land cover."""
    prior, observed = base.mixed.prior, base.observed
    # The field could take over the fall with distance, and leave a trend that extrapolates badly.
    covariance, weights = prior.covariance.copy(), prior.weights
    freedom = _SLOPE_FREEDOM_IF_TRUNCATED if base.detection.truncated else _SLOPE_FREEDOM
    covariance[1, 1] = max(freedom**2, 9 * base.posterior.covariance[1, 1])
    weights[1] = base.posterior.weights[1]
    prior = prior.with_weights(weights, covariance=covariance)
    prior = priors.with_bends(prior, observed, base.scatter_db)
    mixed = MixedModel(prior, observed).with_spreads(spreads_db)
    return FieldFit(mixed, base, fit_shadowing(mixed, base, start), repeatability_db)


def _basis(shadowing: Shadowing, observed: LinkObservations) -> IntArray:
    variance = shadowing.kernel.long_variance + shadowing.nugget_db**2
    useful = np.flatnonzero(is_informative(shadowing.pseudo, observed.exact, variance))
    return np.sort(np.random.default_rng(0).permutation(useful)[:_MOST_LINKS])


def _solve(
    mixed: MixedModel, shadowing: Shadowing, ends_m: FloatArray, basis: IntArray
) -> tuple[Posterior, FloatArray, FloatArray]:
    """The trend's posterior, and the kernel weight and the noise variance of each basis link."""
    links, (level, variance) = shadowing.kernel.prepare(ends_m[basis]), shadowing.pseudo.take(basis)
    least = _LEAST_NOISE * shadowing.kernel.variances.sum()
    noise = np.maximum(variance + shadowing.nugget_db**2, least)
    precision = np.float64 if len(basis) <= _DOUBLE_PRECISION_LINKS else np.float32
    covariance = shadowing.kernel.upper_triangle(links).astype(precision, copy=False)
    np.fill_diagonal(covariance, covariance.diagonal() + noise)
    with usual_blas_threads() if len(basis) >= _THREADED_LINKS else nullcontext():
        factor = linalg.cho_factor(covariance.T, True, overwrite_a=True, check_finite=False)[0]
    columns = np.column_stack([mixed.design[basis], level]).astype(precision)
    whitened = linalg.solve_triangular(factor, columns, lower=True, check_finite=False)
    whitened = whitened.astype(float)
    posterior = mixed.solve(mixed.spreads_db, (whitened[:, :-1], whitened[:, -1]))
    residual = (whitened @ np.append(-posterior.weights, 1)).astype(precision)
    weights = linalg.solve_triangular(factor, residual, lower=True, trans="T", check_finite=False)
    return posterior, weights.astype(float), noise


def _inducing_links(
    trend: Trend, observed: LinkObservations, basis: IntArray, noise: FloatArray
) -> InducingLinks:
    """The links that the predictive variance is conditioned on: the basis, or a sample of it."""
    chosen, partial = np.arange(len(basis)), len(basis) > _MOST_EXACT_LINKS
    if partial:
        chosen = _spread_out(ends_of(observed.paths)[basis], noise <= 3 * np.median(noise))
    links = basis[chosen]
    design = observed.pooled(trend.design(observed.groups.rows.paths))[links]
    # Each inducing link stands for the links around it, which together are less noisy than one.
    noise = noise[chosen] * max(len(links) / len(basis), 0.2)
    return InducingLinks(links=links, noise=noise, design=design, partial=partial)


def _spread_out(ends_m: FloatArray, eligible: BoolArray) -> IntArray:
    """A farthest-point sample of the eligible links, which covers the ground evenly."""
    columns = np.ascontiguousarray(ends_m.T)

    def squared_distances(link: int) -> FloatArray:
        forward, backward = ends_m[link, :, None], ends_m[link, [2, 3, 0, 1], None]
        ways = [np.sum((columns - way) ** 2, axis=0) for way in (forward, backward)]
        return np.asarray(np.minimum(*ways))

    gaps = np.where(eligible, np.inf, -1.0)
    return np.unique(farthest_points(gaps, _INDUCING_LINKS, squared_distances))
