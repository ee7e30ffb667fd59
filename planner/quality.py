"""How good each of many paths is, and sparse tables of the good ones."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import sparse

from sitemodel.arrays import BoolArray, FloatArray, Index, IntArray

TOLERANCE = 1e-6
"""Of every range test, in metres or dB."""
_COST_OF_A_HOP = 1e-5


@dataclass(frozen=True, eq=False)
class Quality:
    """Each figure is that of the weaker direction. A disk has no levels: they are NaN."""

    distance_m: FloatArray
    level: FloatArray
    sigma_db: FloatArray
    """Of the link's mean."""
    margin: FloatArray
    """To spare once the reliability is met, in dB; under a disk, in metres. Blocked: −inf."""
    log_chance: FloatArray
    """Of the chance that the link reaches its threshold."""

    @property
    def ok(self) -> BoolArray:
        return self.margin >= -TOLERANCE

    @property
    def cost(self) -> FloatArray:
        """Least along the route most likely to work; then by fewest hops; then by most margin."""
        hop = _COST_OF_A_HOP * (1 + 0.01 / (1 + np.maximum(self.margin, 0)))
        return np.asarray(hop - self.log_chance)

    def take(self, rows: Index) -> "Quality":
        return Quality(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def join(cls, parts: Sequence["Quality"]) -> "Quality":
        columns = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*(np.concatenate(column) for column in columns))


@dataclass(frozen=True, eq=False)
class QualityTable:
    """The pairs (row[i], column[i]) that work, sorted by row and then by column."""

    shape: tuple[int, int]
    row: IntArray
    column: IntArray
    quality: Quality

    def __len__(self) -> int:
        return len(self.row)

    def take(self, pairs: Index) -> "QualityTable":
        return QualityTable(
            self.shape, self.row[pairs], self.column[pairs], self.quality.take(pairs)
        )

    def matrix(self, values: FloatArray | None = None) -> Any:
        """A scipy CSR array with a value for each pair, by default 1."""
        starts = np.searchsorted(self.row, np.arange(self.shape[0] + 1))
        data = np.ones(len(self)) if values is None else values
        return sparse.csr_array((data, self.column, starts), shape=self.shape, copy=True)
