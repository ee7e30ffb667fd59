"""The loss through trees in leaf, which stand in square patches that the medium's seed lays out."""

import numpy as np

from radios.medium import draws
from radios.medium.settings import Foliage
from radios.tokens import token_for
from sitemodel.arrays import FloatArray
from sitemodel.geometry.paths import Paths

_PATCH_M = 25.0
_SAMPLES = (np.arange(128) + 0.5) / 128
_BLOCK = 4096


def foliage_loss_db(foliage: Foliage, seed: int, paths: Paths) -> FloatArray:
    """The loss A (1 - exp(-g d / A)), for the length d of each path that is among leaves.

    g is the loss per metre, and A the greatest loss. A path above the trees loses nothing.
    """
    shares = [
        _share_in_leaves(foliage, seed, paths.take(slice(start, start + _BLOCK)))
        for start in range(0, max(len(paths), 1), _BLOCK)
    ]
    unlimited_db = foliage.loss_db_per_m * np.concatenate(shares) * paths.distance_m
    return np.asarray(-foliage.max_loss_db * np.expm1(-unlimited_db / foliage.max_loss_db))


def _share_in_leaves(foliage: Foliage, seed: int, paths: Paths) -> FloatArray:
    a, b = (np.column_stack([end.xy_m, end.height_m])[:, None] for end in (paths.tx, paths.rx))
    along_m = (a + (b - a) * _SAMPLES[:, None]).reshape(-1, 3)
    patch = np.floor(along_m[:, :2] / _PATCH_M)
    wooded = draws.uniform_per_place(token_for(seed, "trees"), patch) < foliage.cover
    in_leaves = wooded & (along_m[:, 2] < foliage.height_m)
    return np.asarray(in_leaves.reshape(-1, len(_SAMPLES)).mean(axis=1))
