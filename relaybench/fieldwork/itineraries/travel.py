"""The distance and time from one place to another: by tracks if there are any, and uphill."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely

from relaybench.fieldwork.itineraries.stops import XY, Leg
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.geometry.origin import Origin
from sitemodel.site import Site
from sitemodel.terrain.elevation import Elevation
from sitemodel.walking import WalkingSettings

_LEGS_REMEMBERED = 100_000


class Travel:
    """Times a walk by Naismith's rule: a pace on the level, and more for each metre of ascent."""

    def __init__(
        self,
        settings: WalkingSettings,
        elevation: Elevation | None = None,
        tracks_m: Sequence[FloatArray] = (),
    ) -> None:
        self.settings, self._elevation, self._tracks = settings, elevation, None
        self._across_m_s = settings.speed_m_s
        if tracks_m:
            from relaybench.fieldwork.itineraries.track_network import TrackNetwork  # loads scipy

            self._tracks = TrackNetwork(tracks_m)
            self._across_m_s = settings.off_track_m_s or settings.speed_m_s
        self.leg = lru_cache(_LEGS_REMEMBERED)(self._leg)

    @classmethod
    def over(cls, site: Site | None, origin: Origin | None = None) -> "Travel":
        """Travel over a site, in the metres of `origin` if given. No site means level ground."""
        if site is None:
            return cls(WalkingSettings())
        tracks_m = site.tracks_m
        if origin and site.origin:
            tracks_m = tuple(origin.reproject(track, site.origin) for track in tracks_m)
        return cls(site.walking, site.elevation and site.elevation.seen_from(origin), tracks_m)

    def rough_seconds(self, xy_m: FloatArray) -> FloatArray:
        """A symmetric table of times between places, for putting them in order.

        Of the climbing it counts only half the difference in height, as the mean of both ways.
        """
        from scipy.spatial.distance import cdist

        seconds = cdist(xy_m, xy_m)
        seconds /= self._across_m_s  # in place, since a large plan's table takes a gigabyte
        if self._tracks:
            along_m, away_m = self._tracks.distances_m(xy_m)
            by_track = self._by_track(cdist(xy_m, xy_m), along_m, away_m)
            seconds = np.where(by_track, self._level_s(along_m, away_m), seconds)
        if self._elevation:
            ground_m = self._elevation.ground_at(xy_m)
            seconds += self._s_per_m_up * np.nan_to_num(abs(ground_m[:, None] - ground_m)) / 2
        return np.ascontiguousarray(seconds)

    @property
    def _s_per_m_up(self) -> float:
        return 3600 / self.settings.climb_m_per_h

    def _leg(self, start_m: XY, end_m: XY) -> Leg:
        path_m: tuple[XY, ...] = (start_m, end_m)
        length_m = math.dist(start_m, end_m)
        seconds = length_m / self._across_m_s
        if self._tracks:
            ends_m = np.array(path_m)
            along_m, away_m = (each[:1, 1] for each in self._tracks.distances_m(ends_m))
            if self._by_track(np.array(length_m), along_m, away_m).item():
                corners = ((x, y) for x, y in self._tracks.between(ends_m).tolist())
                path_m, length_m = (start_m, *corners, end_m), (along_m + away_m).item()
                seconds = self._level_s(along_m, away_m).item()
        climb_m = self._climb_m(path_m)
        return Leg(path_m, length_m, climb_m, seconds + climb_m * self._s_per_m_up)

    def _level_s(self, along_m: FloatArray, away_m: FloatArray) -> FloatArray:
        return along_m / self.settings.speed_m_s + away_m / self._across_m_s

    def _by_track(self, direct_m: FloatArray, along_m: FloatArray, away_m: FloatArray) -> BoolArray:
        """Whether to go by the tracks: if that is quicker or, with one speed, less of it is off."""
        if self.settings.off_track_m_s:
            return self._level_s(along_m, away_m) < direct_m / self._across_m_s
        return away_m < direct_m

    def _climb_m(self, path_m: Sequence[XY]) -> float:
        if self._elevation is None or path_m[0] == path_m[-1]:
            return 0.0
        line = shapely.LineString(path_m).segmentize(self._elevation.step_m)
        rises_m = np.diff(self._elevation.ground_at(shapely.get_coordinates(line)))
        return float(rises_m[rises_m > 0].sum())
