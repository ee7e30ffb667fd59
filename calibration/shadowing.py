"""Estimating the Gaussian process's hyperparameters: how much shadowing links share at each scale.

They are the variances of the kernel's components, and the nugget: the variance that is independent
for each link. They maximise the marginal likelihood under a log-normal prior, by the steps of
average-information REML (Gilmour, Thompson and Cullis, 1995). Between steps, expectation
propagation updates the pseudo-observations of censored and outlying links. Both treat blocks of up
to 640 neighbouring links as independent, so the cost is linear in the links.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, lapack

from calibration import likelihood
from calibration.likelihood import PseudoObservations
from calibration.mixed_model import MixedModel, Posterior
from calibration.trend import TrendFit
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.links.field import Field
from sitemodel.links.kernel import COMPONENTS, DETAIL, SHORT, Kernel, Singles
from sitemodel.links.pairs import ends_of
from sitemodel.progress import stage

_BLOCK_LINKS = 640
_LEARNING_BLOCKS = 4
# The expected share of the variance in each component, and last in the nugget.
_SHARES = np.array([1, 3, 1, 0.5, 0.3, 8, 7, 2, 0.7, 0.5, 1, 0.7, 0.3, 0.3, *[0.05] * 3, 42]) / 100
_FIXED_END_SHARES = np.array([1.5, 1.5, 0.3])
"""What is added to the shares of the short components, if many links all leave one place."""
_MANY_LINKS = 400
# The prior precision of the log variances. Those of different scales tend to rise together.
_PRIOR_PRECISION = np.linalg.inv(block_diag(1.5**2 * np.eye(COMPONENTS) + 1.3**2, 0.8**2))
_LONGEST_STEP = 1.5
_DAMPING = 0.7
# Without this limit, a field could explain any truncated reading by a level far below the floor.
_LEAST_MARGIN = -1.5
_USEFUL_WEIGHT = 0.02
_NEGLIGIBLE_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Shadowing:
    """A fitted kernel, the nugget's standard deviation, and the links' pseudo-observations."""

    kernel: Kernel
    nugget_db: float
    pseudo: PseudoObservations


@dataclass(frozen=True, eq=False)
class _Block:
    links: IntArray
    ends: Singles
    design: FloatArray
    prior: Posterior

    @cached_property
    def trend(self) -> FloatArray:
        return self.design @ self.prior.covariance @ self.design.T

    def solve(
        self, shared: Singles, nugget: float, pseudo: PseudoObservations
    ) -> tuple[FloatArray, FloatArray]:
        """K⁻¹ and K⁻¹r, where K is the covariance of the block's links and r their residuals."""
        level, variance = pseudo.take(self.links)
        covariance = self.trend + shared
        covariance.flat[:: len(level) + 1] += nugget + variance
        lower = lapack.dpotri(lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)[0], True)[0]
        inverse = lower + np.tril(lower, -1).T
        return inverse, inverse @ (level - self.design @ self.prior.weights)


@stage("shadowing")
def fit_shadowing(mixed: MixedModel, base: TrendFit, start: Field | None) -> Shadowing:
    """Estimate the hyperparameters. `mixed` is the field's trend, on the same links as `base`."""
    observed, pseudo, total = mixed.observed, base.pseudo, max(base.scatter_db**2, 0.01)
    ends_m = ends_of(observed.paths)
    expected = np.log(_expected_shares(ends_m[observed.placed]) * total)
    kernel = _unit_kernel(ends_m[observed.placed & ~observed.lost])
    logs, steps = expected, (4, 3, 2)
    if start is not None:
        kept = np.append(start.kernel.all_variances, start.trend.shadowing_db**2)
        logs, steps = np.log(np.where(kept > 0, kept, total * _SHARES / 2)), (1, 1, 0)
    if base.detection.truncated:
        pseudo = PseudoObservations(observed.level, observed.variance)
    prior = mixed.solve(mixed.spreads_db)

    def block(links: IntArray) -> _Block:
        return _Block(links, kernel.prepare(ends_m[links]), mixed.design[links], prior)

    useful = np.flatnonzero(observed.placed & is_informative(pseudo, observed.exact, total))
    parts = _split(_west_end_first(ends_m), useful)
    training = [block(links) for links in _training_blocks(parts, useful)]
    components = [_components(kernel, each.ends) for each in training]
    for count in steps:
        for _ in range(count):
            logs = _variance_step(logs, expected, training, components, pseudo)
        kernel = replace(kernel, variances=np.exp(logs[:-1]))
        blocks = training if len(parts) == 1 else map(block, parts)
        pseudo = _propagation_step(base, blocks, kernel, np.exp(logs[-1]), pseudo)
    return _without_fine_scales(kernel, float(np.exp(logs[-1])), pseudo)


def _expected_shares(ends_m: FloatArray) -> FloatArray:
    busiest = np.unique(ends_m.reshape(-1, 2).round(), axis=0, return_counts=True)[1].max()
    shares = _SHARES.copy()
    # A few links cannot rule these components out, and they would widen every interval.
    shares[:-1][SHORT] += _FIXED_END_SHARES * busiest**2 / (len(ends_m) ** 2 + _MANY_LINKS**2)
    return np.asarray(shares)


def _without_fine_scales(kernel: Kernel, nugget: float, pseudo: PseudoObservations) -> Shadowing:
    """Move negligible fine-scale variance into the nugget, which makes predictions quicker."""
    detail = float(kernel.variances[DETAIL].sum())
    if detail < _NEGLIGIBLE_SHARE * (kernel.variances.sum() + nugget) and detail < nugget / 3:
        kernel, nugget = replace(kernel, variances=kernel.variances * ~DETAIL), nugget + detail
    return Shadowing(kernel, nugget**0.5, pseudo)


def is_informative(pseudo: PseudoObservations, exact: BoolArray, variance: float) -> BoolArray:
    """Which links are worth their cost in a solve. One that was lost far out of range is not."""
    return np.asarray(exact | (variance > _USEFUL_WEIGHT * pseudo.variance))


def _unit_kernel(ends_m: FloatArray) -> Kernel:
    places, lengths = ends_m.reshape(-1, 2), ends_m[:, :2] - ends_m[:, 2:]
    scale_m = np.sqrt(max(places.var(axis=0).sum(), np.mean(lengths**2) * 2, 0.01))
    x, y = places.mean(axis=0).tolist()
    return Kernel(scale_m=float(scale_m), centre_m=(x, y), variances=np.ones(COMPONENTS))


def _west_end_first(ends_m: FloatArray) -> FloatArray:
    return np.where(ends_m[:, :1] <= ends_m[:, 2:3], ends_m, ends_m[:, [2, 3, 0, 1]])


def _split(ends_m: FloatArray, links: IntArray) -> list[IntArray]:
    if len(links) <= _BLOCK_LINKS:
        return [links]
    widest = np.argmax(ends_m[links].var(axis=0))
    halves = np.array_split(links[np.argsort(ends_m[links, widest], kind="stable")], 2)
    return [part for half in halves for part in _split(ends_m, half)]


def _training_blocks(parts: list[IntArray], links: IntArray) -> list[IntArray]:
    """The links to fit the kernel on: a few local blocks, and a random sample for coarse scales."""
    if len(parts) <= _LEARNING_BLOCKS:
        return parts
    chosen = ((np.arange(_LEARNING_BLOCKS) + 0.5) * len(parts) / _LEARNING_BLOCKS).astype(int)
    everywhere = np.random.default_rng(0).choice(links, _BLOCK_LINKS, replace=False)
    return [everywhere, *(parts[index] for index in chosen)]


def _components(kernel: Kernel, ends: Singles) -> Singles:
    alone = (replace(kernel, variances=unit) for unit in np.eye(COMPONENTS))
    return np.stack([each.between(ends, ends) for each in alone])


def _variance_step(
    logs: FloatArray,
    expected: FloatArray,
    blocks: list[_Block],
    components: list[Singles],
    pseudo: PseudoObservations,
) -> FloatArray:
    """One average-information step on the log variances, whose prior mean is `expected`."""
    variances = np.exp(logs)
    gradient, information = _PRIOR_PRECISION @ (expected - logs), _PRIOR_PRECISION
    for block, parts in zip(blocks, components, strict=True):
        shared = np.tensordot(variances[:-1].astype(np.float32), parts, 1)
        inverse, alpha = block.solve(shared, variances[-1], pseudo)
        working = np.vstack([parts @ alpha.astype(np.float32), alpha]) * variances[:, None]
        traces = np.append(np.tensordot(parts, inverse.astype(np.float32), 2), inverse.trace())
        slope = (working @ alpha - traces * variances) / 2
        gradient, information = gradient + slope, information + working @ inverse @ working.T / 2
    # In logarithms, a variance that is heading for 0 has more curvature than its information says.
    information += np.diag(np.abs(gradient) / _LONGEST_STEP)
    return np.asarray(logs + np.clip(np.linalg.solve(information, gradient), -2, 2))


def _propagation_step(
    base: TrendFit,
    blocks: Iterable[_Block],
    kernel: Kernel,
    nugget: float,
    pseudo: PseudoObservations,
) -> PseudoObservations:
    """One damped step of expectation propagation, from each link's leave-one-out prediction."""
    mean, variance = base.mean, np.full(len(pseudo.level), base.scatter_db**2)
    for block in blocks:
        inverse, alpha = block.solve(kernel.between(block.ends, block.ends), nugget, pseudo)
        level, noise = pseudo.take(block.links)
        mean[block.links] = level - alpha / np.diag(inverse)
        variance[block.links] = np.maximum(1 / np.diag(inverse) - noise, nugget)
    detection = replace(base.detection, least_margin=_LEAST_MARGIN)
    renewed = likelihood.pseudo_observations(base.observed, detection, mean, variance)
    # Neighbouring links are updated in parallel, and would overshoot together without damping.
    share = np.where(base.observed.exact & (not base.detection.truncated), 1.0, _DAMPING)
    old, new = (1 - share) / (pseudo.variance + nugget), share / (renewed.variance + nugget)
    level = (old * pseudo.level + new * renewed.level) / (old + new)
    return PseudoObservations(level, 1 / (old + new) - nugget)
