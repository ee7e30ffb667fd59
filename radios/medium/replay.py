"""Replay of a measurement file: each directed link has the level and loss that it recorded."""

import math
from collections.abc import Sequence

import numpy as np

from radios.medium.channel import LinkState, Station
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.places import SAME_PLACE_M
from sitemodel.measurements import Measurements


class Replay:
    def __init__(self, recording: Measurements, origin: Origin | None = None) -> None:
        rows = _usable(recording.seen_from(origin))
        ends = np.concatenate([rows.tx_xy_m, rows.rx_xy_m])
        self.places_m, place = np.unique(ends.round(3), axis=0, return_inverse=True)
        self.origin = rows.origin
        self.unit = rows.unit
        powers = rows.tx_power_dbm[np.isfinite(rows.tx_power_dbm)]
        self.power_dbm = float(powers.max()) if len(powers) else None
        """The power at which the levels hold, if the file says."""
        self._links = self._pool(rows, place.reshape(2, -1).T)
        names = np.concatenate([rows.tx, rows.rx]).tolist()
        self._homes = dict(zip(names, place.ravel().tolist(), strict=True))

    @property
    def pairs_m(self) -> FloatArray:
        """The pairs of places recorded in either direction, shaped (n, 2, 2)."""
        pairs = sorted({(min(pair), max(pair)) for pair in self._links if pair[0] != pair[1]})
        return np.asarray(self.places_m[np.array(pairs, int).reshape(-1, 2)])

    def position_m(self, device: str) -> tuple[float, float] | None:
        """Where the file last saw a device of this name."""
        if device not in self._homes:
            return None
        x, y = self.places_m[self._homes[device]].tolist()
        return x, y

    def links(self, sender: Station, listeners: Sequence[Station]) -> list[LinkState | None]:
        here = self._place(sender)
        extra_db = 0.0 if self.power_dbm is None else sender.power_dbm - self.power_dbm
        found = [self._links.get((here, self._place(listener))) for listener in listeners]
        return [link and link._replace(level_dbm=link.level_dbm + extra_db) for link in found]

    def _place(self, station: Station) -> int:
        distances_m = np.hypot(*(self.places_m - station.xy_m).T)
        return int(distances_m.argmin()) if distances_m.min() <= SAME_PLACE_M else -1

    def _pool(self, rows: Measurements, ends: IntArray) -> dict[tuple[int, int], LinkState]:
        """Average the rows of each directed pair of places into a level and a delivery ratio."""
        pairs, pair = np.unique(ends, axis=0, return_inverse=True)
        level = rows.level + np.nan_to_num((self.power_dbm or 0.0) - rows.tx_power_dbm)
        read = rows.received * rows.heard
        sums = [
            np.bincount(pair.ravel(), column).tolist()
            for column in (np.nan_to_num(level) * read, read, rows.received, rows.sent)
        ]
        return {
            (tx, rx): LinkState(total / count, received / sent) if count else _SILENT
            for (tx, rx), total, count, received, sent in zip(pairs.tolist(), *sums, strict=True)
        }


_SILENT = LinkState(-math.inf, 0.0)


def _usable(rows: Measurements) -> Measurements:
    placed = np.isfinite(rows.tx_xy_m + rows.rx_xy_m).all(axis=1) & (rows.sent > 0)
    if not placed.any():
        raise InputError(
            f"{', '.join(rows.sources)}: a replay needs the positions of both ends. Add the "
            "columns tx_x_m, tx_y_m, rx_x_m, rx_y_m or tx_lat, tx_lon, rx_lat, rx_lon."
        )
    return rows.take(placed)
