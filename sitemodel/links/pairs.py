"""Identifying paths by their two places in either order, and processing many paths in parallel."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.geometry.paths import Paths

_SAME_PLACE_M = 0.1
_BLOCK = 4096
_MIXERS = np.array([0x1E3779B97F4A7C15, 0x3F58476D1CE4E5B9, 0x14D049BB133111EB])


def ends_of(paths: Paths) -> FloatArray:
    """A row for each path: the x and y of its sender, then of its receiver."""
    return np.hstack([paths.tx.xy_m, paths.rx.xy_m])


def pair_keys(ends_m: FloatArray) -> IntArray:
    """A hash of each link's two places, to 0.1 m, that does not depend on their order."""
    # The odd offset keeps round positions away from the edges between steps.
    steps = np.floor(np.nan_to_num(ends_m) / _SAME_PLACE_M + 0.4871).astype(np.int64)
    places = steps[:, 0::2] * _MIXERS[0] + steps[:, 1::2] * _MIXERS[1]
    places = (places ^ places >> 29) * _MIXERS[2]
    return np.asarray((places ^ places >> 32).sum(axis=1))


def distinct_pairs(paths: Paths) -> tuple[IntArray, IntArray]:
    """The index of the first path of each distinct pair of places, and each path's pair number."""
    ends_m = ends_of(paths)
    keys = np.where(np.isnan(ends_m).any(axis=1), np.arange(len(paths)), pair_keys(ends_m))
    _, first, pair = np.unique(keys, return_index=True, return_inverse=True)
    return first, pair


def in_blocks(work: Callable[[Paths], FloatArray], paths: Paths) -> FloatArray:
    """Apply `work` to the paths block by block, in bounded memory and on several cores."""
    if len(paths) <= _BLOCK:
        return work(paths)
    blocks = (paths.take(slice(at, at + _BLOCK)) for at in range(0, len(paths), _BLOCK))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        return np.concatenate(list(pool.map(work, blocks)))
