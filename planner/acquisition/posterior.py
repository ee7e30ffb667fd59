"""The posterior of the level that each link in the pool would show, if it were measured."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from planner.acquisition.places import MeasurementPlaces
from planner.link_budget import LinkBudget
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.geometry.paths import Paths
from sitemodel.geometry.places import NOWHERE
from sitemodel.links.known import SILENT
from sitemodel.links.model import LevelFloor, LinkModel, Prediction, TransmitPower, TwoWayLevels

_NEGLIGIBLE_DB = 20.0
"""A link whose mean level is this far below the threshold is treated as silent."""


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkPosterior(LinkModel):
    """A link model tabulated over the measurement places, so that plans on it take milliseconds.

    Its levels are lowered by the margin that the required reliability demands even of a measured
    link. So the probability that a link reaches the threshold here is that of its proving usable.
    """

    places: MeasurementPlaces
    usable: FloatArray
    """Place × place: the weaker direction's mean level, less the margin for a measured link."""
    spread_db: FloatArray
    """The standard deviation of the change that measuring would make; 0 if it cannot be done."""

    threshold: float
    z: float
    """The standard normal quantile of the required reliability."""
    repeat_db: float
    residual_db: float = 0.0
    """A standard deviation that every prediction keeps, whether or not its link is measured."""
    is_thread_safe = True

    @classmethod
    def of(
        cls,
        model: LinkModel,
        places: MeasurementPlaces,
        tried: BoolArray,
        link_budget: LinkBudget,
        repeat_db: float,
    ) -> "LinkPosterior":
        """Tabulate a model. `tried` is place × place, and marks pairs not to measure again."""
        paths = places.paths(places.pairs)
        weakest = min(link_budget.threshold or 0.0, link_budget.user_threshold or 0.0)
        louder_db = model.conditions.extra_power_db(link_budget.relay_power_dbm)[0]
        floor = LevelFloor(weakest - _NEGLIGIBLE_DB - louder_db)
        level, sigma_db = model.both_ways(paths, None, None, floor)
        near = np.flatnonzero(level.min(axis=0) >= floor.level)
        paths, (a, b) = paths.take(near), places.pairs[near].T
        level, sigma_db = level[:, near].min(axis=0), sigma_db[:, near].max(axis=0)
        known = tried[a, b] | model.measured(paths)
        left_db = np.where(known, sigma_db, repeat_db).clip(0, sigma_db)
        usable, spread_db = np.full(tried.shape, SILENT), np.zeros(tried.shape)
        z = float(ndtri(link_budget.reliability or 0.5))
        usable[a, b] = usable[b, a] = level - z * left_db
        spread_db[a, b] = spread_db[b, a] = np.sqrt(sigma_db**2 - left_db**2)
        np.fill_diagonal(usable, model.level(Paths.between(places.ends, places.ends)))
        return cls(
            places=places,
            usable=usable,
            spread_db=spread_db,
            threshold=link_budget.threshold or 0.0,
            z=z,
            repeat_db=repeat_db,
            conditions=model.conditions,
            delivery=model.delivery,
            satisfaction=model.satisfaction,
            fit=model.fit,
            multipath_db=model.multipath_db,
        )

    def further_margin_db(self, spread_db: float) -> float:
        """The extra margin that the reliability demands of a link until it has been measured."""
        return self.z * (math.hypot(spread_db, self.repeat_db) - self.repeat_db)

    def sample_optimistic(
        self, share: float, optimism: float, relay_optimism: float, rng: np.random.Generator
    ) -> "LinkPosterior":
        """An optimistic sample: draw `share` of each link's variance, and raise its mean level.

        Every link is raised by `optimism` standard deviations, and those between relays or bases by
        `relay_optimism` more.
        """
        noise = np.triu(rng.standard_normal(self.usable.shape), 1)
        usable = self.usable + self.spread_db * (optimism + np.sqrt(share) * (noise + noise.T))
        among_relays = (slice(self.places.sources),) * 2
        usable[among_relays] += relay_optimism * self.spread_db[among_relays]
        return replace(self, usable=usable, spread_db=np.sqrt(1 - share) * self.spread_db)

    def level(self, paths: Paths, power_dbm: TransmitPower = None) -> FloatArray:
        return self._looked_up(paths)[0] + self.conditions.extra_power_db(power_dbm)

    def predict(self, paths: Paths, power_dbm: TransmitPower = None) -> Prediction:
        level, spread_db = self._looked_up(paths)
        level += self.conditions.extra_power_db(power_dbm)
        delivery = self._expected_delivery(level, spread_db)
        return Prediction(level, spread_db, spread_db, delivery, np.zeros(len(paths), bool))

    def both_ways(
        self, paths: Paths, out_dbm: TransmitPower, back_dbm: TransmitPower, floor: LevelFloor
    ) -> TwoWayLevels:
        level, spread_db = self._looked_up(paths)
        level = level + self.conditions.power_offsets_db(out_dbm, back_dbm)
        return TwoWayLevels(level, np.array([spread_db, spread_db]))

    def _looked_up(self, paths: Paths) -> tuple[FloatArray, FloatArray]:
        a, b = self.places.index.find(paths.tx), self.places.index.find(paths.rx)
        level = np.where((a == NOWHERE) | (b == NOWHERE), SILENT, self.usable[a, b])
        return level, np.sqrt(self.spread_db[a, b] ** 2 + self.residual_db**2)

    def range_m(self, threshold: float, power_dbm: float | None = None) -> float:
        return float(np.hypot(*np.ptp(self.places.ends.xy_m, axis=0))) + 1

    def sample(
        self, paths: Paths, power_dbm: TransmitPower, count: int, rng: np.random.Generator
    ) -> FloatArray:
        guess = self.predict(paths, power_dbm)
        return np.asarray(rng.normal(guess.level, guess.link_sigma_db, (count, len(paths))))
