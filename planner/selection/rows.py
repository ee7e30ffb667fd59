"""A sparse matrix in the one form that the compiled loops take, so that each compiles once."""

from typing import Any, NamedTuple

import numpy as np

from sitemodel.arrays import FloatArray, IntArray


class SparseRows(NamedTuple):
    """Row i is the entries from start[i] up to start[i + 1]."""

    start: IntArray
    to: IntArray
    value: FloatArray

    @classmethod
    def of(cls, matrix: Any) -> "SparseRows":
        start, to = np.asarray(matrix.indptr, np.int64), np.asarray(matrix.indices, np.int64)
        return cls(start, to, matrix.data)
