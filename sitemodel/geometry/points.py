"""Named places: a site's bases, users or candidates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sitemodel.arrays import FloatArray, Index, StrArray
from sitemodel.quantities import DEFAULT_HEIGHT_M


@dataclass(frozen=True, eq=False)
class Points:
    ids: StrArray
    xy_m: FloatArray
    height_m: FloatArray
    weight: FloatArray
    """How much each counts in an objective. Only users' weights are read."""
    listed: bool = True
    """False for the points of a grid, which stand for ground and never appear in a plan."""

    @classmethod
    def at(
        cls,
        xy_m: ArrayLike,
        prefix: str,
        *,
        height_m: float = DEFAULT_HEIGHT_M,
        listed: bool = True,
    ) -> "Points":
        """Points of equal weight, named `prefix` and a number from 1."""
        xy = np.asarray(xy_m, float).reshape(-1, 2)
        ids = np.array([f"{prefix}{number + 1}" for number in range(len(xy))], np.str_)
        return cls(ids, xy, np.full(len(xy), float(height_m)), np.ones(len(xy)), listed)

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Index) -> "Points":
        return Points(
            self.ids[rows], self.xy_m[rows], self.height_m[rows], self.weight[rows], self.listed
        )
