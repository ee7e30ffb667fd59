"""Which planned link each row of measurements belongs to, and whether it was taken in place."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sitemodel.addresses import as_address
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.geometry.paths import Ends
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan
from sitemodel.verification import Installation

log = logging.getLogger(__name__)

IN_PLACE_M = 10.0
"""How far from its node a reading may be taken, in addition to the error of its position."""
_HIGHER_M = 1.0
"""An antenna that is more than this above the node's would flatter the link."""
_SAME_PLACE_M = 0.5
_UNKNOWN = -1


@dataclass(frozen=True, eq=False)
class LinkRows:
    """The rows of one planned link, in both directions."""

    rows: Measurements
    forward: BoolArray
    """The row was sent by the link's `tx`."""
    in_place: BoolArray
    tx_stand_in: BoolArray
    """The row's sender is known not to be the radio that is installed at its node."""
    rx_stand_in: BoolArray


class _Match(NamedTuple):
    """One end of every row."""

    key: IntArray
    """The index of the node that it names. If only its position is known, that index plus the
    number of nodes."""
    in_place: BoolArray
    stand_in: BoolArray


class LinkMatcher:
    """An end is known by its radio or address in `radios`, its node's id, or where it stood."""

    def __init__(self, rows: Measurements, built: Plan, radios: Sequence[Installation]) -> None:
        """`built` has its nodes where the deployment sheet puts them."""
        self._rows = rows = rows.seen_from(built.origin)
        self._index = {node.id: index for index, node in enumerate(built.nodes)}
        self._bound = self._index | {
            name: self._index[each.id]
            for each in radios
            for name in (each.radio, each.address)
            if name
        }
        self._places_m = np.array([(n.x_m, n.y_m, n.height_m) for n in built.nodes])
        # Nodes may share a place, and a row from that place then serves the links of each.
        self._shared = KDTree(self._places_m).query(self._places_m)[1]
        self._error_m = np.nan_to_num(rows.accuracy_m)
        paths = rows.paths
        self._tx, self._rx = self._match(paths.tx), self._match(paths.rx)
        self._where: dict[tuple[int, int], list[int]] = defaultdict(list)
        for row, keys in enumerate(zip(self._tx.key.tolist(), self._rx.key.tolist(), strict=True)):
            self._where[keys].append(row)
        self._warn_of_strangers()

    def rows_of(self, tx: str, rx: str) -> LinkRows:
        forward = self._between(tx, rx)
        index = np.array(sorted({*forward, *self._between(rx, tx)}), np.int64)
        rows = self._rows.take(index)
        a_m, b_m = (self._places_m[self._index[end], :2] for end in (tx, rx))
        slack_m = 2 * IN_PLACE_M + self._error_m[index]
        other_length = np.abs(rows.taped_m - np.hypot(*(a_m - b_m))) > slack_m
        return LinkRows(
            rows,
            np.isin(index, forward),
            self._tx.in_place[index] & self._rx.in_place[index] & ~other_length,
            self._tx.stand_in[index],
            self._rx.stand_in[index],
        )

    def _between(self, tx: str, rx: str) -> list[int]:
        nodes = (self._index[tx], self._index[rx])
        sending, hearing = ((n, len(self._index) + int(self._shared[n])) for n in nodes)
        return [row for pair in product(sending, hearing) for row in self._where.get(pair, ())]

    def _match(self, ends: Ends) -> _Match:
        names, name = np.unique(np.asarray(ends.device), return_inverse=True)
        known = [self._bound.get(n, self._bound.get(as_address(n) or "")) for n in names.tolist()]
        named = np.array([_UNKNOWN if node is None else node for node in known], np.int64)[name]
        at_named = (named != _UNKNOWN) & self._is_at(ends, named, IN_PLACE_M + self._error_m)
        nearest = self._nearest(ends)
        found = ~at_named & (nearest != _UNKNOWN)
        key = np.where(found, len(self._index) + self._shared[nearest], named)
        places = np.unique(name[found] * len(self._index) + nearest[found]) // len(self._index)
        travelled = (np.bincount(places, minlength=len(names)) > 1) & (names != "")
        stand_in = found & (self._rows.verification | travelled[name] | (named != _UNKNOWN))
        return _Match(key, at_named | found, stand_in)

    def _nearest(self, ends: Ends) -> IntArray:
        """The node at which each end stood, to within three times the error of its position."""
        nearest = np.full(len(ends), _UNKNOWN)
        placed = np.isfinite(ends.xy_m).all(axis=1)
        # Height only chooses among nodes that stand one above another.
        scale, height_m = np.array([1, 1, 0.01]), np.nan_to_num(ends.height_m)
        points = np.column_stack([ends.xy_m, height_m])[placed] * scale
        nearest[placed] = KDTree(self._places_m * scale).query(points)[1]
        within_m = np.minimum(_SAME_PLACE_M + 3 * self._error_m, IN_PLACE_M + self._error_m)
        return np.where(self._is_at(ends, nearest, within_m), nearest, _UNKNOWN)

    def _is_at(self, ends: Ends, nodes: IntArray, within_m: FloatArray) -> BoolArray:
        """A position or height that was not recorded is taken to be the node's."""
        places_m = self._places_m[nodes]
        away = np.hypot(*(ends.xy_m - places_m[:, :2]).T) > within_m
        return np.asarray(~away & ~(ends.height_m > places_m[:, 2] + _HIGHER_M))

    def _warn_of_strangers(self) -> None:
        rows = self._rows
        strangers = rows.tx[self._tx.key == _UNKNOWN], rows.rx[self._rx.key == _UNKNOWN]
        if names := np.union1d(*strangers).tolist():
            log.warning(
                "%s: rows that end at %s are not used where that is no node's name or place. Name "
                "the ends by node id, or bind those names to nodes in a --deployment sheet.",
                ", ".join(rows.sources) or "the measurements",
                ", ".join(map(repr, names[:5])) + ", …" * (len(names) > 5),
            )
