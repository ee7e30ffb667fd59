"""How much of the shadowing is shared between links, and at which scales.

The variances of the kernel's components maximise the marginal likelihood under a log-normal prior,
by average-information steps (Gilmour, Thompson and Cullis, 1995). Between steps, expectation
propagation renews the pseudo-measurements of lost and outlying links. Both work on blocks of
neighbouring links taken as independent, so the cost is linear in the links, and exact up to 640.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag, lapack

from calibration import likelihood
from calibration.likelihood import SiteApproximations
from calibration.linear import Linear, Posterior
from calibration.trend import TrendFit
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.links.field import Field
from sitemodel.links.kernel import COMPONENTS, DETAIL, Kernel, Singles
from sitemodel.links.pairs import ends_of

_BLOCK_LINKS = 640
_LEARNING_BLOCKS = 4
# The expected share of the variance in each component, and last in the unpredictable part.
_SHARES = np.array([1, 3, 1, 0.5, 0.3, 8, 7, 2, 0.7, 0.5, 1, 0.7, 0.3, 0.3, 42]) / 100
# Of their logarithms. Ground that shares shadowing at one scale tends to share it at the others.
_PRIOR_PRECISION = np.linalg.inv(block_diag(1.5**2 * np.eye(COMPONENTS) + 1.3**2, 0.8**2))
_LONGEST_STEP = 1.5
_DAMPING = 0.7
# Free at every place, a field could explain any reading at the floor by a level far below it.
_DEEPEST = 0.0
_USEFUL_WEIGHT = 0.02
_NEGLIGIBLE_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Shadowing:
    kernel: Kernel
    unpredictable_db: float
    sites: SiteApproximations

    def useful(self, exact: BoolArray) -> BoolArray:
        return _useful(self.sites, exact, self.kernel.variances.sum() + self.unpredictable_db**2)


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
        self, shared: Singles, own: float, sites: SiteApproximations
    ) -> tuple[FloatArray, FloatArray]:
        """The inverse of the covariance, and that times the residuals."""
        level, variance = sites.take(self.links)
        covariance = self.trend + shared
        covariance.flat[:: len(level) + 1] += own + variance
        lower = lapack.dpotri(lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)[0], True)[0]
        inverse = lower + np.tril(lower, -1).T
        return inverse, inverse @ (level - self.design @ self.prior.weights)


def learn(linear: Linear[Any], line: TrendFit[Any], start: Field | None = None) -> Shadowing:
    """`linear` is the trend under the field, on the same links as `line`."""
    evidence, sites, total = linear.evidence, line.sites, max(line.scatter_db**2, 0.01)
    ends_m, expected = ends_of(evidence.paths), np.log(_SHARES * total)
    kernel, logs, steps = (
        _unit_kernel(ends_m[evidence.placed & ~evidence.lost]),
        expected,
        (4, 3, 2),
    )
    if start is not None:
        kept = np.append(start.kernel.variances, start.trend.shadowing_db**2)
        logs, steps = np.log(np.where(kept > 0, kept, total * _SHARES / 2)), (1, 1, 0)
    if line.losses.truncated:
        sites = SiteApproximations(evidence.level, evidence.variance)
    prior = linear.prior().solve()

    def block(links: IntArray) -> _Block:
        return _Block(links, kernel.prepare(ends_m[links]), linear.design[links], prior)

    useful = np.flatnonzero(evidence.placed & _useful(sites, evidence.exact, total))
    parts = _split(_one_way(ends_m), useful)
    learning = [block(links) for links in _to_learn_from(parts, useful)]
    components = [_components(kernel, each.ends) for each in learning]
    for count in steps:
        for _ in range(count):
            logs = _step(logs, expected, learning, components, sites)
        kernel = replace(kernel, variances=np.exp(logs[:-1]))
        blocks = learning if len(parts) == 1 else map(block, parts)
        sites = _propagate(line, blocks, kernel, np.exp(logs[-1]), sites)
    return _simplified(kernel, float(np.exp(logs[-1])), sites)


def _simplified(kernel: Kernel, own: float, sites: SiteApproximations) -> Shadowing:
    """Detail that hardly matters is counted as unpredictable, which makes predictions quick."""
    detail = float(kernel.variances[DETAIL].sum())
    if detail < _NEGLIGIBLE_SHARE * (kernel.variances.sum() + own) and detail < own / 3:
        kernel, own = replace(kernel, variances=kernel.variances * ~DETAIL), own + detail
    return Shadowing(kernel, own**0.5, sites)


def _useful(sites: SiteApproximations, exact: BoolArray, variance: float) -> BoolArray:
    """A link that was lost far beyond the range says nothing, and need not be paid for."""
    return np.asarray(exact | (variance > _USEFUL_WEIGHT * sites.variance))


def _unit_kernel(ends_m: FloatArray) -> Kernel:
    places, lengths = ends_m.reshape(-1, 2), ends_m[:, :2] - ends_m[:, 2:]
    scale_m = np.sqrt(max(places.var(axis=0).sum(), np.mean(lengths**2) * 2, 0.01))
    x, y = places.mean(axis=0).tolist()
    return Kernel(scale_m=float(scale_m), centre_m=(x, y), variances=np.ones(COMPONENTS))


def _one_way(ends_m: FloatArray) -> FloatArray:
    return np.where(ends_m[:, :1] <= ends_m[:, 2:3], ends_m, ends_m[:, [2, 3, 0, 1]])


def _split(ends_m: FloatArray, links: IntArray) -> list[IntArray]:
    if len(links) <= _BLOCK_LINKS:
        return [links]
    widest = np.argmax(ends_m[links].var(axis=0))
    halves = np.array_split(links[np.argsort(ends_m[links, widest], kind="stable")], 2)
    return [part for half in halves for part in _split(ends_m, half)]


def _to_learn_from(parts: list[IntArray], links: IntArray) -> list[IntArray]:
    """Blocks of neighbours show the fine scales, and one drawn from everywhere the coarse."""
    if len(parts) <= _LEARNING_BLOCKS:
        return parts
    chosen = ((np.arange(_LEARNING_BLOCKS) + 0.5) * len(parts) / _LEARNING_BLOCKS).astype(int)
    everywhere = np.random.default_rng(0).choice(links, _BLOCK_LINKS, replace=False)
    return [everywhere, *(parts[index] for index in chosen)]


def _components(kernel: Kernel, ends: Singles) -> Singles:
    alone = (replace(kernel, variances=unit) for unit in np.eye(COMPONENTS))
    return np.stack([each.between(ends, ends) for each in alone])


def _step(
    logs: FloatArray,
    expected: FloatArray,
    blocks: list[_Block],
    components: list[Singles],
    sites: SiteApproximations,
) -> FloatArray:
    variances = np.exp(logs)
    gradient, information = _PRIOR_PRECISION @ (expected - logs), _PRIOR_PRECISION
    for block, parts in zip(blocks, components, strict=True):
        shared = np.tensordot(variances[:-1].astype(np.float32), parts, 1)
        inverse, pull = block.solve(shared, variances[-1], sites)
        pushed = np.vstack([parts @ pull.astype(np.float32), pull]) * variances[:, None]
        traces = np.append(np.tensordot(parts, inverse.astype(np.float32), 2), inverse.trace())
        slope = (pushed @ pull - traces * variances) / 2
        gradient, information = gradient + slope, information + pushed @ inverse @ pushed.T / 2
    # In logarithms, a variance that is heading for 0 has more curvature than its information says.
    information += np.diag(np.abs(gradient) / _LONGEST_STEP)
    return np.asarray(logs + np.clip(np.linalg.solve(information, gradient), -2, 2))


def _propagate(
    line: TrendFit[Any],
    blocks: Iterable[_Block],
    kernel: Kernel,
    own: float,
    sites: SiteApproximations,
) -> SiteApproximations:
    mean, variance = line.mean, np.full(len(sites.level), line.scatter_db**2)
    for block in blocks:
        inverse, pull = block.solve(kernel.between(block.ends, block.ends), own, sites)
        level, noise = sites.take(block.links)
        mean[block.links] = level - pull / np.diag(inverse)
        variance[block.links] = np.maximum(1 / np.diag(inverse) - noise, own)
    renewed = likelihood.sites(
        line.evidence, replace(line.losses, deepest=_DEEPEST), mean, variance
    )
    # Neighbours are renewed at once, and would overshoot together if each went the whole way.
    share = np.where(line.evidence.exact & (not line.losses.truncated), 1.0, _DAMPING)
    old, new = (1 - share) / (sites.variance + own), share / (renewed.variance + own)
    return SiteApproximations(
        (old * sites.level + new * renewed.level) / (old + new), 1 / (old + new) - own
    )
