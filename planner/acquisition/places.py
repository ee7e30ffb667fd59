"""The pool for active learning: a sample of places small enough to score all their pairs."""

import hashlib
from dataclasses import replace

import numpy as np

from planner.nodes import ends_of
from sitemodel.antenna import Spot
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.geometry.places import PlaceIndex, coordinates
from sitemodel.geometry.points import Points
from sitemodel.geometry.sampling import spread_rows
from sitemodel.measurements import Measurements
from sitemodel.site import Site

_MOST_USERS = 200
_CANDIDATES = (160, 600)
_CANDIDATES_PER_RELAY = 8
_AS_ASKED_M = 1.0

Pair = tuple[int, int]
"""The numbers of two places, the lower first."""


class MeasurementPlaces:
    """The numbered bases, relays, candidates and users between which links may be measured."""

    def __init__(self, site: Site, relays: int | None) -> None:
        count = int(np.clip(_CANDIDATES_PER_RELAY * (relays or len(site.users)), *_CANDIDATES))
        candidates = _laid_out(site, count) if site.candidates is None else site.candidates
        self.laid_out = site.candidates is None
        self.whole_site = replace(site, candidates=candidates)
        """The site for the conservative plan. It lists candidates, whose links are measurable."""
        allowed = candidates.take(site.area.allows(candidates.xy_m))
        self.site = replace(site, candidates=_spread(allowed, count), users=_sampled(site.users))
        """The site for optimistic plans, with a sample of the candidates and users."""
        fixed = {"base": site.bases, "relay": site.existing}
        self._list(fixed | {"candidate": self.site.candidates or allowed, "user": self.site.users})

    def __len__(self) -> int:
        return len(self.ends)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr((self.spots, self.sources)).encode()).hexdigest()

    def paths(self, pairs: IntArray) -> Paths:
        return Paths.between(self.ends.take(pairs[:, 0]), self.ends.take(pairs[:, 1]))

    def snapped(self, rows: Measurements) -> Measurements:
        """The measurements, with each end that stood near its labelled place moved onto it."""
        number = {spot.label: index for index, spot in enumerate(self.spots)}
        slack_m = np.fmax(3 * rows.accuracy_m, _AS_ASKED_M)

        def snapped(labels: list[str], xy_m: FloatArray) -> FloatArray:
            asked_m = self.ends.xy_m[np.array([number[label] for label in labels], int)]
            return np.where((np.hypot(*(xy_m - asked_m).T) <= slack_m)[:, None], asked_m, xy_m)

        return replace(
            rows,
            tx_xy_m=snapped(rows.tx.tolist(), rows.tx_xy_m),
            rx_xy_m=snapped(rows.rx.tolist(), rows.rx_xy_m),
        )

    def _list(self, groups: dict[str, Points]) -> None:
        """Number the places. Points of different roles that coincide are one place."""
        labels = [f"{role} {name}" for role, points in groups.items() for name in points.ids]
        everywhere = Ends.join([ends_of(points) for points in groups.values()])
        first = np.sort(np.unique(coordinates(everywhere), axis=0, return_index=True)[1])
        self.ends = everywhere.take(first)
        self.index = PlaceIndex(coordinates(self.ends))
        self.spots = [
            Spot((x, y), height_m, gain_db, label=labels[row].replace("base base", "base"))
            for (x, y, height_m), gain_db, row in zip(
                coordinates(self.ends).tolist(), self.ends.gain_db.tolist(), first, strict=True
            )
        ]
        self.bases = self.index.find(ends_of(groups["base"]))
        self.sources = int((first < len(everywhere) - len(groups["user"])).sum())
        """How many places, counted from the first, may hold a base or a relay."""
        a, b = np.triu_indices(len(self), 1)
        pairs = np.column_stack([a, b])[a < self.sources]
        paths = self.paths(pairs)
        self.pairs = pairs[~self.site.area.blocked(paths.tx.xy_m, paths.rx.xy_m)]
        """The pairs of places that could be a link in a plan."""


def _laid_out(site: Site, count: int) -> Points:
    area = site.area
    pitch_m = np.sqrt(area.free.area / count)
    columns, rows = (max(round(side / pitch_m), 1) for side in np.ptp(area.outline, axis=0))
    xy_m = area.grid(columns, rows).round(1)
    return Points.at(xy_m, "c", height_m=site.relay_height_m, gain_db=site.relay_gain_db)


def _spread(points: Points, count: int) -> Points:
    """About `count` of the points, by farthest-point sampling; or all, if there are few more."""
    if len(points) <= count * 1.25:
        return points
    return points.take(spread_rows(points.xy_m, count))


def _sampled(users: Points) -> Points:
    """The users, or a reweighted random sample if many, marked `listed` so that plans name each."""
    if len(users) <= _MOST_USERS:
        return replace(users, listed=True)
    rows = np.sort(np.random.default_rng(0).choice(len(users), _MOST_USERS, replace=False))
    some = users.take(rows)
    return replace(some, weight=some.weight * len(users) / _MOST_USERS, listed=True)
