"""Random draws that are pure functions of what they describe.

No generator's state is involved, so any process can rebuild any draw in any order.
"""

from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from radios.tokens import token_for
from sitemodel.arrays import FloatArray

_MASK = 2**64 - 1
_GOLDEN, _MIX_1, _MIX_2 = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_quantile = NormalDist().inv_cdf


def uniform_and_normal(bits: int) -> tuple[float, float]:
    """A uniform draw on [0, 1) and an independent standard normal one, hashed from a key."""
    bits &= _MASK  # then the SplitMix64 finaliser
    bits = (bits ^ bits >> 30) * _MIX_1 & _MASK
    bits = (bits ^ bits >> 27) * _MIX_2 & _MASK
    bits ^= bits >> 31
    return (bits >> 32) * 2.0**-32, _quantile(((bits & 0xFFFFFFFF) + 0.5) * 2.0**-32)


def normal(*parts: str | int | float | tuple[object, ...] | None) -> float:
    return uniform_and_normal(token_for(*parts))[1]


def normal_per_pair(salt: int, a_m: FloatArray, b_m: FloatArray) -> FloatArray:
    """A standard normal draw for each unordered pair of places, which are rounded to 10 cm."""
    bits = _split_mix_all(_place_keys(salt, a_m) + _place_keys(salt, b_m))
    radius = np.sqrt(-2 * np.log(((bits >> np.uint64(32)) + 0.5) / 2**32))
    return np.asarray(radius * np.cos(2 * np.pi * (bits & np.uint64(0xFFFFFFFF)) / 2**32))


def uniform_per_place(salt: int, xy_m: FloatArray) -> FloatArray:
    """A uniform draw on [0, 1) for each place, which is rounded to 10 cm."""
    return np.asarray((_place_keys(salt, xy_m) >> np.uint64(32)) / 2**32)


def _place_keys(salt: int, xy_m: FloatArray) -> NDArray[np.uint64]:
    x, y = np.round(xy_m * 10).astype(np.int64).astype(np.uint64).T
    return _split_mix_all(_split_mix_all(x + np.uint64(salt)) + y)


def _split_mix_all(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    bits = bits + np.uint64(_GOLDEN)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(_MIX_1)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(_MIX_2)
    return bits ^ bits >> np.uint64(31)
