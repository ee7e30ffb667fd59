"""The linear part of every model: its weights, its radios' offsets, and what is known of them.

What one link's bursts share tells of the ground, and is left to the model. How they differ, by
direction, radio or height, owes nothing to the ground: it goes straight into the prior here.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy import linalg

from calibration.observations import LinkObservations
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.geometry.paths import Ends
from sitemodel.links.devices import Offsets
from sitemodel.links.exponent import LogDistance

Trend = TypeVar("Trend", bound=LogDistance)


class Information(NamedTuple):
    """A Gaussian belief about the weights, in the form in which evidence adds."""

    precision: FloatArray
    pull: FloatArray

    def plus(self, design: FloatArray, level: FloatArray) -> "Information":
        """With further measurements, whitened so that their errors are standard normal."""
        return Information(self.precision + design.T @ design, self.pull + design.T @ level)

    def plus_independent(
        self, design: FloatArray, level: FloatArray, variance: FloatArray
    ) -> "Information":
        sigma = np.sqrt(variance)
        return self.plus(design / sigma[:, None], level / sigma)

    def solve(self) -> "Posterior":
        factor = linalg.cho_factor(self.precision)
        covariance = linalg.cho_solve(factor, np.eye(len(self.pull)))
        return Posterior(linalg.cho_solve(factor, self.pull), (covariance + covariance.T) / 2)


class Posterior(NamedTuple):
    weights: FloatArray
    covariance: FloatArray


@dataclass(frozen=True, eq=False)
class Linear(Generic[Trend]):
    """Columns are the blank's own, then one for each sender, then one for each receiver."""

    blank: Trend
    """A model whose weights are to be found. Its `covariance` is their prior's."""
    evidence: LinkObservations

    @cached_property
    def design(self) -> FloatArray:
        return self.evidence.pooled(self._burst_design)

    @cached_property
    def contrasts(self) -> tuple[FloatArray, FloatArray]:
        """Each burst less its link's mean, whitened: the design and the levels."""
        evidence, link = self.evidence, self.evidence.link
        several = (evidence.exact & (np.bincount(link) > 1))[link]
        sigma = np.sqrt(evidence.burst_variance[several])
        design = self._burst_design[several] - self.design[link[several]]
        level = (evidence.burst_level - evidence.level[link])[several]
        return design / sigma[:, None], level / sigma

    @property
    def roles(self) -> tuple[slice, slice]:
        """The columns of the senders and of the receivers."""
        own = len(self.blank.covariance)
        between = own + len(self.blank.senders.names)
        return slice(own, between), slice(between, between + len(self.blank.receivers.names))

    @property
    def spreads_db(self) -> FloatArray:
        return np.array([self.blank.senders.spread_db, self.blank.receivers.spread_db])

    def with_spreads(self, spreads_db: FloatArray) -> "Linear[Trend]":
        senders = replace(self.blank.senders, spread_db=float(spreads_db[0]))
        receivers = replace(self.blank.receivers, spread_db=float(spreads_db[1]))
        return replace(self, blank=replace(self.blank, senders=senders, receivers=receivers))

    def take(self, links: BoolArray) -> "Linear[Trend]":
        return self if links.all() else replace(self, evidence=self.evidence.take(links))

    def prior(self, spreads_db: FloatArray | None = None) -> Information:
        """Before the links' means, but after the contrasts within them."""
        spreads_db = self.spreads_db if spreads_db is None else spreads_db
        sizes = [role.stop - role.start for role in self.roles]
        radios = np.diag(np.repeat(spreads_db, sizes) ** -2.0)
        precision = linalg.block_diag(np.linalg.inv(self.blank.covariance), radios)
        expected = np.zeros(len(precision))
        expected[: self.roles[0].start] = self.blank.weights
        within = self._within
        return Information(precision + within.precision, precision @ expected + within.pull)

    def fitted(self, found: Posterior, shadowing_db: float) -> Trend:
        own, (senders, receivers) = slice(self.roles[0].start), self.roles
        blank, surveyed = self.blank, np.abs(self._burst_design).sum(axis=0)
        bursts = self.evidence.bursts
        return blank.with_weights(
            found.weights[own],
            covariance=found.covariance[own, own],
            senders=_offsets(
                blank.senders, found.weights[senders], surveyed[senders], shadowing_db
            ),
            receivers=_offsets(
                blank.receivers, found.weights[receivers], surveyed[receivers], shadowing_db
            ),
            shadowing_db=shadowing_db,
            direction_db=float(np.hypot(self.evidence.direction_db, bursts.wander_db)),
            fading_db=bursts.fading_db,
        )

    @cached_property
    def _within(self) -> Information:
        design, level = self.contrasts
        return Information(design.T @ design, design.T @ level)

    @cached_property
    def _burst_design(self) -> FloatArray:
        paths, blank = self.evidence.bursts.rows.paths, self.blank
        radios = _indicators(blank.senders, paths.tx), _indicators(blank.receivers, paths.rx)
        return np.hstack([blank.design(paths), *radios])


def _indicators(offsets: Offsets, ends: Ends) -> FloatArray:
    """Centred, so that the trend is that of the average radio."""
    index, count = offsets.index(ends), len(offsets.names)
    return np.asarray((index[:, None] == np.arange(count)) - (index >= 0)[:, None] / max(count, 1))


def _offsets(blank: Offsets, weights: FloatArray, bursts: FloatArray, noise_db: float) -> Offsets:
    if not len(weights):
        return blank
    sigma_db = (max(blank.spread_db, 1e-3) ** -2 + bursts / max(noise_db, 0.1) ** 2) ** -0.5
    return replace(blank, offset_db=weights - weights.mean(), sigma_db=sigma_db)
