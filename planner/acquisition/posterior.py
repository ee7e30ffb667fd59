"""What each link between the scout's places may turn out to be, once it is measured."""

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
from sitemodel.links.model import LinkModel, Prediction, TransmitPower

_FAINTEST_HOPE_DB = 20.0
"""A link whose mean is this far under the threshold is not thought about."""


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkPosterior(LinkModel):
    """A model over the places alone, in tables, so that plans on it take milliseconds.

    Its levels are lowered by the margin that a careful plan will want even of a measured link. So
    the chance that a link reaches the threshold here is the chance that it will prove usable.
    """

    places: MeasurementPlaces
    usable: FloatArray
    """Place × place: the expected level of the weaker direction, less that margin."""
    spread_db: FloatArray
    """By how much a measurement may change it. Zero if none can be made."""

    threshold: float
    caution: float
    """The standard deviations that a careful plan keeps in hand."""
    repeat_db: float

    @classmethod
    def of(
        cls,
        model: LinkModel,
        places: MeasurementPlaces,
        tried: BoolArray,
        terms: LinkBudget,
        repeat_db: float,
    ) -> "LinkPosterior":
        """`tried` is place × place, and marks the pairs that are not to be measured again."""
        paths = places.paths(places.pairs)
        weakest = min(terms.threshold or 0.0, terms.user_threshold or 0.0) - _FAINTEST_HOPE_DB
        near = model.level(paths, terms.relay_power_dbm) >= weakest
        paths, (a, b) = paths.take(near), places.pairs[near].T
        out, back = model.predict(paths), model.predict(paths.reversed())
        sigma_db = np.maximum(out.link_sigma_db, back.link_sigma_db)
        left_db = np.where(tried[a, b] | model.measured(paths), sigma_db, repeat_db).clip(
            0, sigma_db
        )
        usable, spread_db = np.full(tried.shape, SILENT), np.zeros(tried.shape)
        caution = float(ndtri(terms.reliability or 0.5))
        usable[a, b] = usable[b, a] = np.minimum(out.level, back.level) - caution * left_db
        spread_db[a, b] = spread_db[b, a] = np.sqrt(sigma_db**2 - left_db**2)
        np.fill_diagonal(usable, model.level(Paths.between(places.ends, places.ends)))
        return cls(
            places=places,
            usable=usable,
            spread_db=spread_db,
            threshold=terms.threshold or 0.0,
            caution=caution,
            repeat_db=repeat_db,
            conditions=model.conditions,
            delivery=model.delivery,
            satisfaction=model.satisfaction,
            fit=model.fit,
        )

    def further_margin_db(self, spread_db: float) -> float:
        """What a careful plan wants, beyond `usable`, of a link that has not been measured."""
        return self.caution * (math.hypot(spread_db, self.repeat_db) - self.repeat_db)

    def sample_optimistic(
        self, share: float, optimism: float, trunk_hope: float, rng: np.random.Generator
    ) -> "LinkPosterior":
        """A world with this share of each link's variance drawn, and its hopes (in σ) added."""
        noise = np.triu(rng.standard_normal(self.usable.shape), 1)
        usable = self.usable + self.spread_db * (optimism + np.sqrt(share) * (noise + noise.T))
        trunks = (slice(self.places.sources),) * 2
        usable[trunks] += trunk_hope * self.spread_db[trunks]
        return replace(self, usable=usable, spread_db=np.sqrt(1 - share) * self.spread_db)

    def level(self, paths: Paths, power_dbm: TransmitPower = None) -> FloatArray:
        return self.predict(paths, power_dbm).level

    def predict(self, paths: Paths, power_dbm: TransmitPower = None) -> Prediction:
        a, b = self.places.index.find(paths.tx), self.places.index.find(paths.rx)
        level = np.where((a == NOWHERE) | (b == NOWHERE), SILENT, self.usable[a, b])
        level += self.conditions.extra_power_db(power_dbm)
        spread_db = self.spread_db[a, b]
        delivery = self._expected_delivery(level, spread_db)
        return Prediction(level, spread_db, spread_db, delivery, np.zeros(len(paths), bool))

    def range_m(self, threshold: float, power_dbm: float | None = None) -> float:
        return float(np.hypot(*np.ptp(self.places.ends.xy_m, axis=0))) + 1

    def sample(
        self, paths: Paths, power_dbm: TransmitPower, count: int, rng: np.random.Generator
    ) -> FloatArray:
        guess = self.predict(paths, power_dbm)
        return np.asarray(rng.normal(guess.level, guess.link_sigma_db, (count, len(paths))))
