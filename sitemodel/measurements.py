"""Measured packets, as columns."""

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sitemodel.arrays import BoolArray, FloatArray, Index, IntArray, StrArray
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.presenting import Presented
from sitemodel.quantities import LevelUnit
from sitemodel.readings import QUANTITIES

LINK_SETUP = {
    "tx_height_m": np.nan,
    "rx_height_m": np.nan,
    "tx_gain_db": 0.0,
    "rx_gain_db": 0.0,
    "accuracy_m": np.nan,
    "tx_power_dbm": np.nan,
    "frequency_hz": np.nan,
}
"""The numbers that say how a link was set up, in the order of export, with their defaults.

Each has the same name in `Measurements`, in the store's `links` table and in an exported table.
"""


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurements(Presented):
    """A table of measured packets, with an array for each column. What is unknown is NaN.

    A row is one packet, or one batch of packets on one directed link. A lost packet has `sent` 1
    and `received` 0. A row with `sent` 0 was not measured, and says nothing about the link.
    """

    tx: StrArray
    rx: StrArray
    tx_xy_m: FloatArray
    rx_xy_m: FloatArray
    taped_m: FloatArray
    """A distance that the source states. It overrides the distance between the positions."""
    accuracy_m: FloatArray
    """The error of the positions."""
    tx_height_m: FloatArray
    rx_height_m: FloatArray
    tx_gain_db: FloatArray
    rx_gain_db: FloatArray
    tx_power_dbm: FloatArray
    frequency_hz: FloatArray
    level: FloatArray
    """The mean level of the packets that arrived, in `unit`."""
    sent: IntArray
    received: IntArray
    saturated: BoolArray
    """Whether the receiver was at its upper limit, so that the true level may be higher."""
    raw_delivery: BoolArray
    """False where retries or a round trip make `received` no measure of one-way loss."""
    retried: BoolArray = field(default_factory=lambda: np.array(False))
    """Where `raw_delivery` is False: `received` counts one way with retries, not round trips."""
    typed: BoolArray = field(default_factory=lambda: np.array(False))
    """Where `raw_delivery` is False: a person typed the level, or that nothing was heard."""
    time_s: FloatArray = field(default_factory=lambda: np.array(np.nan))
    """Seconds since 1970. Times without a date count from midnight, or from the log's start."""
    run: StrArray = field(default_factory=lambda: np.array(""))
    """Text that tells runs apart. A stored run has the same text in every copy of it."""
    site: StrArray = field(default_factory=lambda: np.array(""))
    """The name of the site that was measured."""
    last_hop: BoolArray = field(default_factory=lambda: np.array(False))
    """The level may be that of a router in between, and not that of the direct link."""
    verification: BoolArray = field(default_factory=lambda: np.array(False))
    """The row comes from a run of `verify`."""
    snr_db: FloatArray = field(default_factory=lambda: np.array(np.nan))
    """The signal-to-noise ratio that the receiver reported."""
    utc_offset_s: FloatArray = field(default_factory=lambda: np.array(0.0))
    """How far the source's clock was ahead of UTC. If NaN, `time_s` takes that clock for UTC."""
    counter: FloatArray = field(default_factory=lambda: np.array(np.nan))
    """The sender's frame counter, or whatever else the source numbers its packets by."""
    channel: FloatArray = field(default_factory=lambda: np.array(np.nan))
    """The channel's number, in a log that gives it."""

    gains_stated: bool = True
    """False if the source gave no antenna gains, so that their 0 dB is only an assumption."""
    unit: LevelUnit = "dBm"
    origin: Origin | None = None
    simulated: bool = False
    sources: tuple[str, ...] = ()
    rows_skipped: int = 0
    """Rows of the sources that could not be read."""
    power_levels_dbm: tuple[float, ...] = ()
    """The powers that the surveyed radios offer, if known."""

    def __post_init__(self) -> None:
        for name, default in _OPTIONAL.items():
            column = getattr(self, name)
            column = np.asarray(column[:1] if _is_uniform(column) else column, default.dtype.type)
            object.__setattr__(self, name, np.broadcast_to(column, len(self)))

    @classmethod
    def of(cls, level: ArrayLike, **known: Any) -> "Measurements":
        """Build a table from levels (NaN: lost). Other columns may be left out, or be one value."""
        levels = np.array(level, float, ndmin=1)
        defaults = {**_DEFAULTS, "received": np.isfinite(levels).astype(np.int64)}
        known.setdefault("gains_stated", "tx_gain_db" in known or "rx_gain_db" in known)
        columns: dict[str, Any] = {}
        for name, default in defaults.items():
            dtype = np.asarray(default).dtype.type
            shape = (len(levels), 2) if name.endswith("xy_m") else (len(levels),)
            columns[name] = np.broadcast_to(np.asarray(known.pop(name, default), dtype), shape)
        columns["level"] = levels
        return cls(**columns, **known)

    @classmethod
    def join(cls, parts: Sequence["Measurements"]) -> "Measurements":
        """Concatenate tables. Positions are measured from the first geographic origin of any."""
        if len(parts) == 1:
            return parts[0]
        sources = tuple(source for part in parts for source in part.sources)
        if len({part.unit for part in parts}) > 1:
            raise InputError(
                f"{', '.join(sources)}: some levels are in dBm and some in dBFS, which cannot be "
                "mixed. Use them apart, or calibrate the receiver."
            )
        origin = next((part.origin for part in parts if part.origin), None)
        moved = [part.seen_from(origin) for part in parts]
        columns: dict[str, Any] = {
            name: _joined(name, [getattr(part, name) for part in moved])
            for name in parts[0]._columns()
        }
        return cls(
            **columns,
            gains_stated=all(part.gains_stated for part in parts),
            unit=parts[0].unit,
            origin=origin,
            simulated=any(part.simulated for part in parts),
            sources=sources,
            rows_skipped=sum(part.rows_skipped for part in parts),
            power_levels_dbm=tuple(sorted({p for part in parts for p in part.power_levels_dbm})),
        )

    def __len__(self) -> int:
        return len(self.level)

    def take(self, rows: Index) -> "Measurements":
        count = len(self.level[rows])
        taken: dict[str, Any] = {
            name: _resized(column, count) if _is_uniform(column) else column[rows]
            for name, column in self._columns().items()
        }
        return replace(self, **taken)

    def seen_from(self, origin: Origin | None) -> "Measurements":
        """The same rows, with geographic positions measured from another origin."""
        if origin is None or self.origin is None:
            return self
        self._refuse_swapped(self.origin, origin)
        tx_xy_m = origin.reproject(self.tx_xy_m, self.origin)
        rx_xy_m = origin.reproject(self.rx_xy_m, self.origin)
        return replace(self, tx_xy_m=tx_xy_m, rx_xy_m=rx_xy_m, origin=origin)

    @property
    def heard(self) -> BoolArray:
        """The rows that have a level."""
        return np.asarray(np.isfinite(self.level))

    @property
    def surveyed(self) -> BoolArray:
        """The rows that a model may learn from: no verifications, and no router's levels."""
        return np.asarray((self.sent > 0) & ~self.verification & ~self.last_hop)

    @property
    def distance_m(self) -> FloatArray:
        between = np.hypot(*(self.tx_xy_m - self.rx_xy_m).T)
        return np.where(np.isnan(self.taped_m), between, self.taped_m)

    @property
    def paths(self) -> Paths:
        tx = Ends(self.tx_xy_m, self.tx_height_m, self.tx_gain_db, self.tx)
        rx = Ends(self.rx_xy_m, self.rx_height_m, self.rx_gain_db, self.rx)
        return Paths(tx, rx, self.distance_m)

    def _refuse_swapped(self, own: Origin, other: Origin) -> None:
        """Raise if `own` is far from `other`, but near it with latitude and longitude swapped."""
        away_m, swapped_m = np.hypot(*other.to_metres([own.lat, own.lon], [own.lon, own.lat]).T)
        if away_m > 50_000 and swapped_m < away_m / 10:
            raise InputError(
                f"{', '.join(self.sources) or 'The measurements'}: the positions are "
                f"{away_m / 1000:,.0f} km from {other.lat:g}, {other.lon:g}, where the site is. "
                "Latitude and longitude are swapped in one of the two."
            )

    def _columns(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def _resized(uniform: Any, count: int) -> Any:
    if count <= len(uniform):
        return uniform[:count]  # far quicker than broadcasting again
    return np.broadcast_to(uniform[0], (count, *uniform.shape[1:]))


def _is_uniform(column: Any) -> bool:
    """Whether the column is one value broadcast to every row, which takes no memory."""
    return bool(np.size(column) and getattr(column, "strides", ())[:1] == (0,))


def _is_same(a: Any, b: Any) -> bool:
    return bool(a == b or (a != a and b != b))


def _joined(name: str, columns: Sequence[Any]) -> Any:
    first = columns[0]
    if name in _OPTIONAL and all(_is_uniform(c) and _is_same(c[0], first[0]) for c in columns):
        return first
    return np.concatenate(columns)


_OPTIONAL: dict[str, Any] = {
    each.name: each.default_factory()
    for each in fields(Measurements)
    if each.default_factory is not MISSING
}
"""The columns that the constructor may leave out. They often hold one value, stored only once."""
_DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(("tx", "rx"), ""),
    **dict.fromkeys(("tx_xy_m", "rx_xy_m", "taped_m"), np.nan),
    "sent": np.int64(1),
    "raw_delivery": True,
    **LINK_SETUP,
    **QUANTITIES,
    **_OPTIONAL,
}
