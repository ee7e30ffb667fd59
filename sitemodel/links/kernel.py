"""The covariance function of the Gaussian process: how alike two links' shadowing is.

With e(p, q) the correlation of two places, the covariance of links (a, b) and (p, q) is a sum of

    ends     e(a,p) + e(b,q) + e(a,q) + e(b,p)      the clutter around either end
    pair     e(a,p)·e(b,q) + e(a,q)·e(b,p)          the same path, or nearly
    bearing  an end in common, times ((1 + cos θ)/2)ⁿ for the angle θ between the paths that leave
             it: a wall beside a mast, an antenna's pattern, a corridor
    short    pair, times a weight for each link that falls with its length: near a gateway, levels
             vary more, and over shorter distances, than they do far from it

Ends and pair come at five length scales ℓ, each a quarter of the last. Bearing comes at two, with
n = 4 and n = 64, and short at three. For places d apart, e is Askey's (1 − d/4ℓ)⁴, raised to the
fourth power for each finer scale. That tends to the usual exp(−d/ℓ), and costs only nanoseconds for
a pair of links.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numba
import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple
from numpy.typing import NDArray

from sitemodel.arrays import FloatArray
from sitemodel.compiled import Function, cached_jit
from sitemodel.quantities import Positive
from sitemodel.threads import in_threads

Singles = NDArray[np.float32]
_Single = np.float32
_Tuple = tuple[_Single, ...]

COMPONENTS = 17
"""Five components for ends and five for pair, coarsest first; four for bearing; three for short."""
SHORT = np.arange(COMPONENTS) >= 14
DETAIL = np.isin(np.arange(COMPONENTS), (0, 1, 5, 6), invert=True)
"""A mask of the components that are not coarse. A kernel without them is three times faster."""

_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)
_TINY = np.float32(1e-6)  # keeps high powers out of the slow subnormal range
_NOWHERE = 1e4
_ROWS = 128
_HALF_WEIGHT_LENGTHS = np.array([[1 / 12], [1 / 40]], np.float32)
"""The lengths, in the kernel's unit, at which the two weights of short halve a link's variance."""

# Unlike `sitemodel.compiled.kernel`, these may reorder sums, without which they cannot use SIMD.
_FAST = {"fastmath": True, "error_model": "numpy"}
_vectorised = cached_jit(nogil=True, **_FAST)
_inlined: Callable[[Function], Function] = numba.njit(forceinline=True, **_FAST)


@dataclass(frozen=True, kw_only=True, eq=False)
class Kernel:
    """The covariance function between links: a weighted sum of components at several scales."""

    scale_m: Positive
    """The coarsest length scale."""
    centre_m: tuple[float, float]
    variances: FloatArray
    """The variance of each component, in dB²."""

    @property
    def all_variances(self) -> FloatArray:
        """`variances`, with zeros for the short components if the model is too old to have them."""
        return np.append(self.variances, np.zeros(COMPONENTS - len(self.variances)))

    @property
    def long_variance(self) -> float:
        """The sum of the variances that a long link has."""
        return float(self.all_variances[~SHORT].sum())

    @property
    def is_consistent(self) -> bool:
        return self.variances.shape in ((COMPONENTS,), (np.count_nonzero(~SHORT),))

    def prepare(self, ends_m: FloatArray) -> Singles:
        """Links as columns of eight numbers: both ends in the kernel's unit (4 × `scale_m`), their
        unit direction, and their two weights in the short components.

        A link that has no position is put far from all that do.
        """
        ends = (np.ascontiguousarray(ends_m.T) - np.tile(self.centre_m, 2)[:, None]) / self.scale_m
        ends[:, np.isnan(ends.sum(axis=0))] = [[_NOWHERE], [0], [-_NOWHERE], [0]]
        links = np.empty((8, len(ends_m)), np.float32)
        links[:4], links[4:6] = ends / 4, (ends[2:] - ends[:2]) / 4
        length = np.maximum(np.sqrt(links[4] ** 2 + links[5] ** 2), 1e-9)
        links[4:6] /= length
        links[6:] = 1 / np.sqrt(1 + (length / _HALF_WEIGHT_LENGTHS) ** 2)
        return links

    def between(self, these: Singles, those: Singles) -> Singles:
        matrix = np.empty((these.shape[1], those.shape[1]), np.float32)
        _fill(these, those, *self._terms, matrix)
        return matrix

    def upper_triangle(self, links: Singles) -> Singles:
        """`between(links, links)` from the diagonal up, which is all that a factorisation reads."""
        matrix = np.zeros((links.shape[1],) * 2, np.float32)

        def fill(first: int) -> None:
            these, those = links[:, first : first + _ROWS].copy(), links[:, first:].copy()
            matrix[first : first + _ROWS, first:] = self.between(these, those)

        list(in_threads(fill, range(0, len(matrix), _ROWS)))
        return matrix

    def own(self, links: Singles) -> FloatArray:
        """The prior variance of each link: the diagonal of `between(links, links)`."""
        return _own(links, self._terms[0])

    def weighted(self, these: Singles, those: Singles, weights: Singles) -> FloatArray:
        """Compute `between(these, those) @ weights` without storing the matrix."""
        return _weighted(these, those, *self._terms, weights)

    @cached_property
    def _terms(self) -> tuple[Singles, bool]:
        return self.all_variances.astype(np.float32), bool(self.all_variances[DETAIL].any())


@_inlined
def _fourth(x: _Single) -> _Single:
    square = x * x + _TINY
    return square * square


@_inlined
def _near(dx: _Single, dy: _Single) -> _Single:
    return _fourth(max(_ONE - np.sqrt(dx * dx + dy * dy), _ZERO))


@_inlined
def _finer(e: _Tuple) -> _Tuple:
    return _fourth(e[0]), _fourth(e[1]), _fourth(e[2]), _fourth(e[3])


@_inlined
def _at_scale(e: _Tuple, ends: _Single, pair: _Single) -> _Single:
    return ends * (e[0] + e[1] + e[2] + e[3]) + pair * (e[0] * e[1] + e[2] * e[3])


@_inlined
def _bearing(cosine: _Single, coarse: _Single, fine: _Single, v: _Tuple) -> _Single:
    broad = _fourth(_HALF + _HALF * cosine)
    narrow = _fourth(_fourth(broad))
    return coarse * (v[10] * broad + v[11] * narrow) + fine * (v[12] * broad + v[13] * narrow)


@_inlined
def _covariance(one: _Tuple, other: _Tuple, v: _Tuple, detailed: bool) -> _Single:
    ax, ay, bx, by, ux, uy, u_short, u_shorter = one
    px, py, qx, qy, wx, wy, w_short, w_shorter = other
    straight = _near(ax - px, ay - py), _near(bx - qx, by - qy)
    e0 = (straight[0], straight[1], _near(ax - qx, ay - qy), _near(bx - px, by - py))
    e1 = _finer(e0)
    total = _at_scale(e0, v[0], v[5]) + _at_scale(e1, v[1], v[6])
    if not detailed:
        return total
    e2 = _finer(e1)
    e3 = _finer(e2)
    short = u_short * w_short
    total += _at_scale(e1, _ZERO, v[14] * short)
    total += _at_scale(e2, v[2], v[7] + v[15] * u_shorter * w_shorter)
    total += _at_scale(e3, v[3], v[8]) + _at_scale(_finer(e3), v[4], v[9] + v[16] * short)
    cosine = ux * wx + uy * wy
    total += _bearing(cosine, e1[0] + e1[1], e3[0] + e3[1], v)
    return total + _bearing(-cosine, e1[2] + e1[3], e3[2] + e3[3], v)


@_inlined
def _link(links: Singles, i: int) -> _Tuple:
    ends = links[0, i], links[1, i], links[2, i], links[3, i]
    return (*ends, links[4, i], links[5, i], links[6, i], links[7, i])


@_vectorised
def _fill(
    these: Singles, those: Singles, variances: Singles, detailed: bool, matrix: Singles
) -> None:
    v = to_fixed_tuple(variances, COMPONENTS)
    for i in range(these.shape[1]):
        one, row = _link(these, i), matrix[i]
        if detailed:  # outside the loop, so that each is compiled for its own case
            for j in range(those.shape[1]):
                row[j] = _covariance(one, _link(those, j), v, True)
        else:
            for j in range(those.shape[1]):
                row[j] = _covariance(one, _link(those, j), v, False)


@_vectorised
def _weighted(
    these: Singles, those: Singles, variances: Singles, detailed: bool, weights: Singles
) -> FloatArray:
    v, sums = to_fixed_tuple(variances, COMPONENTS), np.empty(these.shape[1])
    for i in range(these.shape[1]):
        one, total = _link(these, i), _ZERO
        if detailed:
            for j in range(those.shape[1]):
                total += _covariance(one, _link(those, j), v, True) * weights[j]
        else:
            for j in range(those.shape[1]):
                total += _covariance(one, _link(those, j), v, False) * weights[j]
        sums[i] = total
    return sums


@_vectorised
def _own(links: Singles, variances: Singles) -> FloatArray:
    v, own = to_fixed_tuple(variances, COMPONENTS), np.empty(links.shape[1])
    for i in range(len(own)):
        own[i] = _covariance(_link(links, i), _link(links, i), v, True)
    return own
