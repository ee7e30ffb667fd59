"""A link model that gives measured links their measured level, and predicts the others.

A measured link's uncertainty is never below the repeatability, because a reinstalled radio reads
differently. Its reading is also shrunk a little towards the prediction, because a planner tends to
pick the links that read high by chance. A link that was tried and never heard counts as unusable.
"""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import product

import numpy as np

from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.geometry.places import NOWHERE, SAME_PLACE_M, PlaceIndex, coordinates, distinct
from sitemodel.links.model import (
    LevelFloor,
    LinkModel,
    Prediction,
    TransmitPower,
    TwoWayLevels,
    powers_of,
)
from sitemodel.measurements import Measurements
from sitemodel.terrain.elevation import Elevation

SILENT = -200.0
"""The level of a link on which nothing was heard."""
_OTHER_DIRECTION_DB = 2.0
"""The standard deviation added to a direction of which only the reverse was measured."""


@dataclass(frozen=True, kw_only=True, eq=False)
class MeasuredLinks:
    """Measured levels, with a row for each direction of each link, sorted by `tx` and then `rx`."""

    places_m: FloatArray
    """Rows of x, y and height, which `tx` and `rx` index."""
    tx: IntArray
    rx: IntArray
    level: FloatArray
    """The level at the model's own power, between antennas of 0 dB."""
    sigma_db: FloatArray
    out_of_reach_m: FloatArray = field(default_factory=lambda: np.empty((0, 2)))
    """Positions where no radio could be put. Nothing is planned on them."""

    def find(self, paths: Paths) -> IntArray:
        """The row that holds each path, or NOWHERE if it was not measured."""
        rows = np.full(len(paths), NOWHERE)
        if not len(self.tx):
            return rows
        tx = self._index.find(paths.tx)
        some = np.flatnonzero(tx != NOWHERE)
        rx = self._index.find(paths.rx.take(some))
        wanted, keys = tx[some] * len(self.places_m) + rx, self.tx * len(self.places_m) + self.rx
        slots = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        rows[some] = np.where((rx != NOWHERE) & (keys[slots] == wanted), slots, NOWHERE)
        return rows

    def may_hold(self, paths: Paths) -> BoolArray:
        """A quick mask that is True for every path that was measured in either direction."""
        if not len(self.tx):
            return np.zeros(len(paths), bool)
        return self._index.may_hold(paths.tx) & self._index.may_hold(paths.rx)

    def updated(self, paths: Paths, level: FloatArray, sigma_db: FloatArray) -> "MeasuredLinks":
        """A copy with a row for each of the paths, in place of any row that the path had."""
        ends = Ends.join([paths.tx, paths.rx])
        ends_m = coordinates(ends)
        if len(self.tx):
            known = self._index.find(ends)
            ends_m = np.where((known != NOWHERE)[:, None], self.places_m[known], ends_m)
        places_m, place = np.unique(np.vstack([self.places_m, ends_m]), axis=0, return_inverse=True)
        old, (tx, rx) = place[: len(self.places_m)], place[len(self.places_m) :].reshape(2, -1)
        tx, rx = np.append(tx, old[self.tx]), np.append(rx, old[self.rx])
        rows = np.unique(tx * len(places_m) + rx, return_index=True)[1]
        level, sigma_db = np.append(level, self.level), np.append(sigma_db, self.sigma_db)
        return replace(
            self,
            places_m=places_m,
            tx=tx[rows],
            rx=rx[rows],
            level=level[rows],
            sigma_db=sigma_db[rows],
        )

    def out_of_reach(self, paths: Paths) -> BoolArray:
        out = np.zeros(len(paths), bool)
        for xy_m, end in product(self.out_of_reach_m, (paths.tx, paths.rx)):
            out |= np.hypot(*(end.xy_m - xy_m).T) <= SAME_PLACE_M
        return out

    @property
    def paths(self) -> Paths:
        places = Ends.at(self.places_m[:, :2], self.places_m[:, 2])
        return Paths.between(places.take(self.tx), places.take(self.rx))

    @cached_property
    def _index(self) -> PlaceIndex:
        return PlaceIndex(self.places_m)


@dataclass(frozen=True, kw_only=True, eq=False)
class KnownLinks(LinkModel):
    """A fitted `model`, overridden on the `links` that were measured."""

    model: LinkModel
    links: MeasuredLinks
    offset_db: float = 0.0
    """Added to every level, measured or not: how a deployment differed from its survey."""
    weak_radios: tuple[tuple[float, float, float], ...] = ()
    """The x, y and loss in dB of radios that weaken each of their predicted links. Not stored."""
    knows_links = True

    @classmethod
    def of(cls, model: LinkModel, rows: Measurements, repeatability_db: float) -> "KnownLinks":
        """Add measured links to a model. `rows` share its origin; unplaced ones are ignored."""
        return cls.with_links(model, _measured_links(model, rows, repeatability_db))

    @classmethod
    def with_links(
        cls, model: LinkModel, links: MeasuredLinks, offset_db: float = 0
    ) -> "KnownLinks":
        shared = {each.name: getattr(model, each.name) for each in fields(LinkModel)}
        return cls(model=model, links=links, offset_db=offset_db, **shared)

    @classmethod
    def around(cls, model: LinkModel) -> "KnownLinks":
        """The model as a `KnownLinks`: itself if it is one, else wrapped with no link known."""
        return model if isinstance(model, KnownLinks) else cls.of(model, Measurements.of([]), 0.0)

    def without(self, positions_m: FloatArray) -> "KnownLinks":
        return replace(self, links=replace(self.links, out_of_reach_m=positions_m))

    def measured(self, paths: Paths) -> BoolArray:
        return np.asarray(self.links.find(paths) != NOWHERE)

    def level(self, paths: Paths, power_dbm: TransmitPower = None) -> FloatArray:
        known, level, _ = self._lookup(paths, power_dbm)
        return np.where(known, level, self.model.level(paths, power_dbm) + self._shift_db(paths))

    def predict(self, paths: Paths, power_dbm: TransmitPower = None) -> Prediction:
        predicted = self.model.predict(paths, power_dbm)
        known, level, link_sigma_db = self._lookup(paths, power_dbm)
        fading = np.maximum(predicted.sigma_db**2 - predicted.link_sigma_db**2, 0)
        shift_db, delivery = self._shift_db(paths), predicted.delivery
        if shift_db.any():
            delivery = self._expected_delivery(predicted.level + shift_db, predicted.link_sigma_db)
        return Prediction(
            np.where(known, level, predicted.level + shift_db),
            np.where(known, np.sqrt(link_sigma_db**2 + fading), predicted.sigma_db),
            np.where(known, link_sigma_db, predicted.link_sigma_db),
            np.where(known, self._expected_delivery(level, link_sigma_db), delivery),
            predicted.extrapolated & ~known,
        )

    def both_ways(
        self, paths: Paths, out_dbm: TransmitPower, back_dbm: TransmitPower, floor: LevelFloor
    ) -> TwoWayLevels:
        lower = floor._replace(level=floor.level - self.offset_db)
        level, sigma_db = self.model.both_ways(paths, out_dbm, back_dbm, lower)
        level += self._shift_db(paths)
        rows = np.flatnonzero(self.links.may_hold(paths) | self.links.out_of_reach(paths))
        some = paths.take(rows)
        for way, (each, dbm) in enumerate(((some, out_dbm), (some.reversed(), back_dbm))):
            known, *values = self._lookup(each, powers_of(dbm, rows))
            level[way, rows[known]], sigma_db[way, rows[known]] = (v[known] for v in values)
        return TwoWayLevels(level, sigma_db)

    def range_m(self, threshold: float, power_dbm: float | None = None) -> float:
        threshold -= self.offset_db
        reaching = self.links.level + self.conditions.extra_power_db(power_dbm) >= threshold
        longest_m = self.links.paths.distance_m[reaching].max(initial=0.0)
        return max(self.model.range_m(threshold, power_dbm), float(longest_m) + 0.1)

    def sample(
        self, paths: Paths, power_dbm: TransmitPower, count: int, rng: np.random.Generator
    ) -> FloatArray:
        draws = self.model.sample(paths, power_dbm, count, rng) + self._shift_db(paths)
        known, level, sigma_db = self._lookup(paths, power_dbm)
        # Reinstalling the radios changes both directions of a link alike.
        one_way = np.minimum(self.links.find(paths), self.links.find(paths.reversed()))[known]
        pairs, pair = np.unique(one_way, return_inverse=True)
        noise = rng.standard_normal((count, len(pairs)))[:, pair]
        draws[:, known] = level[known] + sigma_db[known] * noise
        return draws

    def seen_from(self, origin: Origin | None) -> LinkModel:
        own = self.conditions.origin
        if origin is None or own is None or origin == own:
            return self
        places_m = self.links.places_m.copy()
        places_m[:, :2] = origin.reproject(places_m[:, :2], own)
        out_of_reach_m = origin.reproject(self.links.out_of_reach_m, own)
        return replace(
            self,
            model=self.model.seen_from(origin),
            links=replace(self.links, places_m=places_m, out_of_reach_m=out_of_reach_m),
            conditions=replace(self.conditions, origin=origin),
        )

    def over(self, elevation: Elevation) -> LinkModel:
        return replace(self, model=self.model.over(elevation))

    @property
    def is_spatial(self) -> bool:
        return self.model.is_spatial

    @property
    def is_thread_safe(self) -> bool:
        return self.model.is_thread_safe

    @property
    def fitted(self) -> LinkModel:
        return self.model

    @property
    def log_distance(self) -> LinkModel | None:
        return self.model.log_distance

    def _lookup(
        self, paths: Paths, power_dbm: TransmitPower
    ) -> tuple[BoolArray, FloatArray, FloatArray]:
        """Which paths are known, and for those their level and its standard deviation."""
        rows = self.links.find(paths)
        gains_db = self.conditions.gain_offset_db(paths, power_dbm)
        level, sigma_db = (np.append(v, 0.0)[rows] for v in (self.links.level, self.links.sigma_db))
        out, level = self.links.out_of_reach(paths), level + self.offset_db
        return (rows != NOWHERE) | out, np.where(out, SILENT, level + gains_db), sigma_db

    def _shift_db(self, paths: Paths) -> FloatArray:
        """The correction to each path's predicted level: `offset_db`, less weak radios' loss."""
        shift_db = np.full(len(paths), self.offset_db, float)
        for (x_m, y_m, loss_db), end in product(self.weak_radios, (paths.tx, paths.rx)):
            shift_db -= loss_db * (np.hypot(*(end.xy_m - (x_m, y_m)).T) <= SAME_PLACE_M)
        return shift_db


def lasting_error_db(model: LinkModel, repeatability_db: float) -> float:
    """The standard deviation that a link keeps however well it is measured.

    Half the repeatability's variance is the error of the survey, and half is that of the next
    installation. A model's multipath takes the place of the second half, if it is larger.
    """
    if model.multipath_db is None:
        return repeatability_db
    half_db = repeatability_db / math.sqrt(2)
    return math.hypot(half_db, max(half_db, model.multipath_db))


def _measured_links(model: LinkModel, rows: Measurements, repeatability_db: float) -> MeasuredLinks:
    placed = np.isfinite(rows.tx_xy_m + rows.rx_xy_m).all(axis=1)
    rows = rows.take(placed & rows.surveyed & (rows.heard | (rows.received == 0)))
    ends_m = np.concatenate([coordinates(rows.paths.tx), coordinates(rows.paths.rx)])
    places_m, place = distinct(ends_m)
    tx, rx = place.reshape(2, -1)
    size = max(len(places_m), 1)
    keys, link = np.unique(np.append(tx * size + rx, rx * size + tx), return_inverse=True)
    gains_db = model.conditions.gain_offset_db(rows.paths, rows.tx_power_dbm)
    mean, variance = _means(rows.level - gains_db, rows.received, link[: len(rows)], len(keys))
    tx, rx = np.divmod(keys, size)
    reverse = np.searchsorted(keys, rx * size + tx)
    unsent = np.bincount(link[: len(rows)], minlength=len(keys)) == 0
    mean = np.where(unsent, mean[reverse], mean)
    variance = np.where(unsent, variance[reverse] + _OTHER_DIRECTION_DB**2, variance)
    links = MeasuredLinks(places_m=places_m, tx=tx, rx=rx, level=mean, sigma_db=np.sqrt(variance))
    return _shrunk(links, reverse, model, repeatability_db) if len(keys) else links


def _means(
    level: FloatArray, packets: IntArray, link: IntArray, links: int
) -> tuple[FloatArray, FloatArray]:
    """Each link's mean level (NaN if silent) and the variance of that mean."""
    heard = np.isfinite(level)
    level, packets, link = level[heard], np.maximum(packets[heard], 1), link[heard]
    counts = np.bincount(link, packets, links)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.bincount(link, packets * level, links) / counts
    freedom = len(level) - np.count_nonzero(counts)
    fading = packets @ (level - mean[link]) ** 2 / freedom if freedom else 0.0
    return mean, fading / np.maximum(counts, 1)


def _shrunk(
    links: MeasuredLinks, reverse: IntArray, model: LinkModel, repeat_db: float
) -> MeasuredLinks:
    """Shrink measured levels towards the model's, and add the repeatability to their uncertainty.

    Only the model's variance in excess of the repeatability counts. A model with none has already
    used the reading, so its own level is taken.
    """
    predicted = model.predict(links.paths)
    unexplained = np.maximum(
        predicted.link_sigma_db**2 - repeat_db**2 - (model.multipath_db or 0) ** 2, 0
    )
    transient = repeat_db**2 / 2 + links.sigma_db**2
    shift_db = transient / (unexplained + transient + 1e-12) * (predicted.level - links.level)
    level = links.level + (shift_db + np.nan_to_num(shift_db[reverse])) / 2
    sigma_db = np.where(
        np.isnan(level), 0.0, np.hypot(lasting_error_db(model, repeat_db), links.sigma_db)
    )
    return replace(links, level=np.nan_to_num(level, nan=SILENT), sigma_db=sigma_db)
