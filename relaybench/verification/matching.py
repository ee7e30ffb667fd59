"""Which planned link each row of measurements belongs to, and whether it was taken in place."""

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

IN_PLACE_M = 10.0
"""How far from its node a reading may be taken, in addition to the error of its position."""
_HIGHER_M = 1.0
"""A reading from an antenna more than this above the node's is too optimistic to use."""
_MATCHING_M = 0.5
_UNKNOWN = -1


@dataclass(frozen=True, eq=False)
class LinkRows:
    """The rows of one planned link, in both directions."""

    rows: Measurements
    forward: BoolArray
    """For each row, whether the link's `tx` sent it."""
    in_place: BoolArray
    tx_stand_in: BoolArray
    """For each row, whether its sender is known not to be the radio installed at that node."""
    rx_stand_in: BoolArray


class _Match(NamedTuple):
    """How one end (sender or receiver) of each row matches the plan's nodes."""

    key: IntArray
    """The matched node's index, plus the number of nodes if it was matched only by position."""
    in_place: BoolArray
    stand_in: BoolArray


class LinkMatcher:
    """Matches rows to planned links, by each end's radio name, address, node id or position."""

    def __init__(self, rows: Measurements, built: Plan, radios: Sequence[Installation]) -> None:
        """`built` is the plan with its nodes where the deployment sheet, `radios`, puts them."""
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
        within_m = np.minimum(_MATCHING_M + 3 * self._error_m, IN_PLACE_M + self._error_m)
        return np.where(self._is_at(ends, nearest, within_m), nearest, _UNKNOWN)

    def _is_at(self, ends: Ends, nodes: IntArray, within_m: FloatArray) -> BoolArray:
        """Whether each end is at its node. A position or height that is missing counts as right."""
        places_m = self._places_m[nodes]
        away = np.hypot(*(ends.xy_m - places_m[:, :2]).T) > within_m
        return np.asarray(~away & ~(ends.height_m > places_m[:, 2] + _HIGHER_M))

    def node_ids(self) -> list[list[str | None]]:
        """The node that each row's sender is, and then each row's receiver. None if it is none."""
        ids = list(self._index)
        keys = (self._tx.key.tolist(), self._rx.key.tolist())
        return [[None if key == _UNKNOWN else ids[key % len(ids)] for key in end] for end in keys]

    def unmatched_names(self) -> list[str]:
        """The names of the rows' ends that match no node, by name or by position."""
        names = self._rows.tx[self._tx.key == _UNKNOWN], self._rows.rx[self._rx.key == _UNKNOWN]
        return list(np.union1d(*names).tolist())
