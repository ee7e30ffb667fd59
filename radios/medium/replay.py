"""Replay of a measurement file: each directed link has the level and loss that it recorded."""

import math
from collections.abc import Sequence
from datetime import date

import numpy as np

from radios.channels import CHANNELS, channel_frequency_hz
from radios.medium.channel import LinkState, Station
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.places import SAME_PLACE_M
from sitemodel.measurements import Measurements

_HALF_CHANNEL_HZ = 2.5e6
_FREQUENCY_STEP_HZ = 1e5
_SAME_BAND = 0.1
"""Frequencies that differ by less than this share are in one band."""
_LinkTable = dict[tuple[int, int], LinkState]


class Replay:
    """Answers for each link with the mean of its rows: all of them, or those of one `day` in UTC.

    If the file has several frequencies in the sender's band, only the rows at the sender's own
    count, with those that state none.
    """

    def __init__(
        self, recording: Measurements, origin: Origin | None = None, day: date | None = None
    ) -> None:
        rows = _usable(recording.seen_from(origin))
        self._rows = rows = rows if day is None else _on_day(rows, day)
        ends = np.concatenate([rows.tx_xy_m, rows.rx_xy_m])
        self.places_m, place = np.unique(ends.round(3), axis=0, return_inverse=True)
        self.origin = rows.origin
        self.unit = rows.unit
        powers = rows.tx_power_dbm[np.isfinite(rows.tx_power_dbm)]
        self.power_dbm = float(powers.max()) if len(powers) else None
        """The power at which the levels hold, if the file says."""
        self._ends: IntArray = place.reshape(2, -1).T
        self._row_hz = np.round(rows.frequency_hz / _FREQUENCY_STEP_HZ) * _FREQUENCY_STEP_HZ
        self._recorded_hz = np.unique(self._row_hz[np.isfinite(self._row_hz)])
        self._links_by_hz: dict[float, _LinkTable] = {}
        names = np.concatenate([rows.tx, rows.rx]).tolist()
        self._homes = dict(zip(names, place.ravel().tolist(), strict=True))

    @property
    def pairs_m(self) -> FloatArray:
        """The pairs of places recorded in either direction, shaped (n, 2, 2)."""
        pairs = np.unique(np.sort(self._ends, axis=1), axis=0)
        return np.asarray(self.places_m[pairs[pairs[:, 0] != pairs[:, 1]]])

    @property
    def channels(self) -> list[int]:
        """The 802.15.4 channels that it tells apart. Empty if it answers alike on all of them."""
        return [c for c in CHANNELS if self._match_hz(channel_frequency_hz(c)) in self._recorded_hz]

    def position_m(self, device: str) -> tuple[float, float] | None:
        """Where the file last saw a device of this name."""
        if device not in self._homes:
            return None
        x, y = self.places_m[self._homes[device]].tolist()
        return x, y

    def links(self, sender: Station, listeners: Sequence[Station]) -> list[LinkState | None]:
        here = self._place(sender)
        extra_db = 0.0 if self.power_dbm is None else sender.power_dbm - self.power_dbm
        if (frequency_hz := sender.frequency_hz) not in self._links_by_hz:
            self._links_by_hz[frequency_hz] = self._pool(self._rows_at(frequency_hz))
        links = self._links_by_hz[frequency_hz]
        found = [links.get((here, self._place(listener))) for listener in listeners]
        return [link and link._replace(level_dbm=link.level_dbm + extra_db) for link in found]

    def _place(self, station: Station) -> int:
        distances_m = np.hypot(*(self.places_m - station.xy_m).T)
        return int(distances_m.argmin()) if distances_m.min() <= SAME_PLACE_M else -1

    def _match_hz(self, frequency_hz: float) -> float | None:
        """The recorded frequency that answers for this one: NaN if none does, None if all do."""
        apart_hz = np.abs(self._recorded_hz - frequency_hz)
        if len(apart_hz) < 2 or apart_hz.min() > _SAME_BAND * frequency_hz:
            return None
        nearest_hz = float(self._recorded_hz[apart_hz.argmin()])
        return nearest_hz if apart_hz.min() <= _HALF_CHANNEL_HZ else math.nan

    def _rows_at(self, frequency_hz: float) -> IntArray:
        if (match_hz := self._match_hz(frequency_hz)) is None:
            return np.arange(len(self._rows))
        return np.flatnonzero((self._row_hz == match_hz) | np.isnan(self._row_hz))

    def _pool(self, chosen: IntArray) -> _LinkTable:
        """Average the chosen rows of each directed pair of places into a level and a delivery."""
        rows, ends = self._rows.take(chosen), self._ends[chosen]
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


def _on_day(rows: Measurements, day: date) -> Measurements:
    days = np.floor(rows.time_s / 86_400).astype("datetime64[D]")
    if (wanted := days == np.datetime64(day)).any():
        return rows.take(wanted)
    where = f"{', '.join(rows.sources) or 'The replayed file'}: [medium] day is {day}, but"
    if not len(held := np.unique(days[~np.isnat(days)])):
        raise InputError(f"{where} no row has a time. Add a column 'time', or leave out 'day'.")
    nearest = held[np.abs(held - np.datetime64(day)).argmin()]
    raise InputError(
        f"{where} no row is of that day. The rows run from {held[0]} to {held[-1]}, and the "
        f"nearest day is {nearest}."
    )
