"""The predicted quality of radio paths, and sparse tables of the paths that work."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy import sparse

from sitemodel.arrays import BoolArray, FloatArray, Index, IntArray, SparseMatrix

TOLERANCE = 1e-6
"""The rounding allowed in every test of range or level, in metres or dB."""
_COST_OF_A_HOP = 1e-5


@dataclass(frozen=True, eq=False)
class Quality:
    """Predictions for many paths, each in its weaker direction. Under a disk, levels are NaN."""

    distance_m: FloatArray
    level: FloatArray
    sigma_db: FloatArray
    """The standard deviation of the link's mean level."""
    margin: FloatArray
    """The dB to spare at the required reliability (metres, under a disk); −inf if blocked."""
    log_chance: FloatArray
    """The natural log of the probability that the link reaches its threshold."""

    @property
    def ok(self) -> BoolArray:
        return self.margin >= -TOLERANCE

    @property
    def cost(self) -> FloatArray:
        """Each link's routing cost: −log(probability), with ties broken by hops, then margin."""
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
    """A sparse table of the pairs (row[i], column[i]) that work, sorted by row and then column."""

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

    def matrix(self, values: FloatArray | None = None) -> SparseMatrix:
        """A scipy CSR array with a value for each pair, by default 1."""
        starts = np.searchsorted(self.row, np.arange(self.shape[0] + 1))
        data = np.ones(len(self)) if values is None else values
        return sparse.csr_array((data, self.column, starts), shape=self.shape, copy=True)
