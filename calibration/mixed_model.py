"""The linear mixed model under every fit: the trend's weights, and a random offset for each radio.

A replicate group's level is x·β + s + r + u + e. Here x·β is the trend, s and r are the sender's
and the receiver's offsets, u is the link's shadowing and e is noise. Contrasts between the groups
of one link (by direction, radio or height) are free of u, so every solve here includes them.
The links' means depend on u, and are left to `trend` and `field`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from calibration.observations import ROUNDING_VARIANCE, LinkObservations
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.geometry.paths import Ends
from sitemodel.links.devices import Offsets
from sitemodel.links.exponent import Trend

USUAL_OFFSET_DB = 1.0
"""The prior standard deviation of a radio's offset."""
_ROUNDS = 6
_FEWEST_DEGREES = 2

_Whitened = tuple[FloatArray, FloatArray]
"""Design rows and levels, scaled so that their errors are independent and standard normal."""


class Posterior(NamedTuple):
    weights: FloatArray
    covariance: FloatArray


@dataclass(frozen=True, eq=False)
class MixedModel:
    """A design whose columns are the trend's, then one for each sender and for each receiver."""

    prior: Trend
    """The model before fitting: its weights and covariance are the prior's mean and covariance."""
    observed: LinkObservations

    @cached_property
    def design(self) -> FloatArray:
        return self.observed.pooled(self._group_design)

    @cached_property
    def contrasts(self) -> _Whitened:
        """The design rows and levels of each replicate group less its link's mean, whitened."""
        observed, link = self.observed, self.observed.link
        several = (observed.exact & (np.bincount(link) > 1))[link]
        sigma = np.sqrt(observed.group_variance[several])
        design = self._group_design[several] - self.design[link[several]]
        level = (observed.group_level - observed.level[link])[several]
        return design / sigma[:, None], level / sigma

    @property
    def roles(self) -> tuple[slice, slice]:
        """The columns of the senders' offsets, and those of the receivers'."""
        own = len(self.prior.covariance)
        between = own + len(self.prior.senders.names)
        return slice(own, between), slice(between, between + len(self.prior.receivers.names))

    @property
    def spreads_db(self) -> FloatArray:
        """The standard deviations of the senders' offsets and of the receivers'."""
        return np.array([self.prior.senders.spread_db, self.prior.receivers.spread_db])

    def with_spreads(self, spreads_db: FloatArray) -> "MixedModel":
        senders = replace(self.prior.senders, spread_db=float(spreads_db[0]))
        receivers = replace(self.prior.receivers, spread_db=float(spreads_db[1]))
        return replace(self, prior=replace(self.prior, senders=senders, receivers=receivers))

    def take(self, links: BoolArray) -> "MixedModel":
        return self if links.all() else replace(self, observed=self.observed.take(links))

    def solve(self, spreads_db: FloatArray, means: _Whitened | None = None) -> Posterior:
        """The weights' posterior, given the contrasts within links and any links' `means`."""
        sizes = [role.stop - role.start for role in self.roles]
        radios = np.diag(np.repeat(spreads_db, sizes) ** -2.0)
        precision = linalg.block_diag(np.linalg.inv(self.prior.covariance), radios)
        expected = np.append(self.prior.weights, np.zeros(sum(sizes)))
        precision, vector = precision + self._within[0], precision @ expected + self._within[1]
        if means is not None:
            design, level = means
            precision, vector = precision + design.T @ design, vector + design.T @ level
        factor = linalg.cho_factor(precision)
        covariance = linalg.cho_solve(factor, np.eye(len(vector)))
        return Posterior(linalg.cho_solve(factor, vector), (covariance + covariance.T) / 2)

    def next_spreads(
        self, posterior: Posterior, spreads_db: FloatArray
    ) -> tuple[FloatArray, float]:
        """One fixed-point step towards the offsets' likeliest standard deviations (MacKay, 1992).

        Also returns the offsets' effective degrees of freedom. The prior counts as one more radio.
        """
        better, determined = spreads_db.copy(), 0.0
        for index, role in enumerate(self.roles):
            if role.stop > role.start:
                count = np.sum(1 - np.diag(posterior.covariance)[role] / spreads_db[index] ** 2)
                squares = np.sum(posterior.weights[role] ** 2) + USUAL_OFFSET_DB**2
                better[index], determined = np.sqrt(squares / (count + 1)), determined + count
        return better, determined

    def fitted(self, posterior: Posterior, shadowing_db: float) -> Trend:
        own, prior, groups = slice(self.roles[0].start), self.prior, self.observed.groups
        counts = np.abs(self._group_design).sum(axis=0)
        senders, receivers = (
            _offsets(offsets, posterior.weights[role], counts[role], shadowing_db)
            for offsets, role in zip((prior.senders, prior.receivers), self.roles, strict=True)
        )
        return prior.with_weights(
            posterior.weights[own],
            covariance=posterior.covariance[own, own],
            senders=senders,
            receivers=receivers,
            shadowing_db=shadowing_db,
            direction_db=float(np.hypot(self.observed.direction_db, groups.drift_db)),
            fading_db=groups.fading_db,
        )

    @cached_property
    def _within(self) -> tuple[FloatArray, FloatArray]:
        design, level = self.contrasts
        return design.T @ design, design.T @ level

    @cached_property
    def _group_design(self) -> FloatArray:
        paths, prior = self.observed.groups.rows.paths, self.prior
        radios = _indicators(prior.senders, paths.tx), _indicators(prior.receivers, paths.rx)
        return np.hstack([prior.design(paths), *radios])


def fit_contrasts(mixed: MixedModel) -> tuple[MixedModel, bool]:
    """Estimate from contrasts alone the variance between radios, and between a link's directions.

    Unlike links' means, contrasts cannot mistake a good place for a good radio. Also returns
    whether they were enough to determine the variance between radios.
    """
    observed, determined = mixed.observed, 0.0
    repeats = np.bincount(observed.link)[observed.exact] - 1
    if repeats.sum() < _FEWEST_DEGREES:
        return mixed, False
    for _ in range(2):
        spreads_db = mixed.spreads_db
        for _ in range(_ROUNDS):
            posterior = mixed.solve(spreads_db)
            spreads_db, determined = mixed.next_spreads(posterior, spreads_db)
        direction_db = _direction_db(mixed, posterior, max(repeats.sum() - determined, 1))
        observed = replace(observed, direction_db=direction_db)
        mixed = replace(mixed.with_spreads(spreads_db), observed=observed)
    return mixed, determined >= 3


def _direction_db(mixed: MixedModel, posterior: Posterior, degrees: float) -> float:
    observed, (design, level) = mixed.observed, mixed.contrasts
    misfit = np.sum((level - design @ posterior.weights) ** 2) / degrees
    typical = 1 / np.mean(1 / observed.group_variance[observed.exact[observed.link]])
    variance = observed.direction_db**2 + (misfit - 1) * typical
    return float(np.sqrt(variance)) if variance > ROUNDING_VARIANCE else 0.0


def _indicators(offsets: Offsets, ends: Ends) -> FloatArray:
    """A 0/1 column for each radio, centred so that the trend is that of the average radio."""
    index, count = offsets.index(ends), len(offsets.names)
    return np.asarray((index[:, None] == np.arange(count)) - (index >= 0)[:, None] / max(count, 1))


def _offsets(prior: Offsets, weights: FloatArray, counts: FloatArray, noise_db: float) -> Offsets:
    if not len(weights):
        return prior
    sigma_db = (max(prior.spread_db, 1e-3) ** -2 + counts / max(noise_db, 0.1) ** 2) ** -0.5
    return replace(prior, offset_db=weights - weights.mean(), sigma_db=sigma_db)
