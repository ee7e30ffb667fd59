"""Farthest-point sampling (Gonzalez, 1985)."""

from collections.abc import Callable

import numpy as np

from sitemodel.arrays import FloatArray, IntArray


def farthest_points(
    gaps: FloatArray, count: int, distances_from: Callable[[int], FloatArray]
) -> list[int]:
    """Choose `count` points in turn, each the farthest from those chosen before it.

    `gaps` is each point's distance from any chosen already: infinite if there are none, and
    negative to rule the point out. Once every gap is 0, the same point is chosen again.
    """
    chosen: list[int] = []
    for _ in range(count):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, distances_from(chosen[-1]))
    return chosen


def spread_rows(xy_m: FloatArray, count: int) -> IntArray:
    """The rows, in order, of at most `count` positions chosen by farthest-point sampling."""
    gaps_m = np.full(len(xy_m), np.inf)
    return np.unique(farthest_points(gaps_m, count, lambda n: np.hypot(*(xy_m - xy_m[n]).T)))
