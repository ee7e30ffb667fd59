"""Identifying paths by their two places in either order, and processing many paths in parallel."""

from collections.abc import Callable

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.geometry.paths import Paths
from sitemodel.threads import in_threads

_KEY_STEP_M = 0.1
_BLOCK = 4096
_MIXERS = np.array([0x1E3779B97F4A7C15, 0x3F58476D1CE4E5B9, 0x14D049BB133111EB])


def ends_of(paths: Paths) -> FloatArray:
    """A row for each path: the x and y of its sender, then of its receiver."""
    return np.array([*paths.tx.xy_m.T, *paths.rx.xy_m.T]).T


def pair_keys(ends_m: FloatArray) -> IntArray:
    """A hash of each link's two places, to 0.1 m, that does not depend on their order."""
    # The odd offset keeps round positions away from the edges between steps.
    known_m = np.where(np.isnan(ends_m), 0, ends_m)
    steps = np.floor(known_m / _KEY_STEP_M + 0.4871).T.astype(np.int64, order="C")
    places = steps[0::2] * _MIXERS[0] + steps[1::2] * _MIXERS[1]
    places = (places ^ places >> 29) * _MIXERS[2]
    return np.asarray((places ^ places >> 32).sum(axis=0))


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
    blocks = [slice(at, at + _BLOCK) for at in range(0, len(paths), _BLOCK)]
    return np.concatenate(list(in_threads(lambda rows: work(paths.take(rows)), blocks)))
