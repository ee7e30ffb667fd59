"""The sampler of futures. A future is one possible level of every link, once the network stands."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.change import LinkChange
from sitemodel.threads import in_threads

_SEQUENCE = _BLOCK_DRAWS = 2**18  # as many as a processor's cache holds

Levels = NDArray[np.float32]
"""Levels or changes in dB, with a row for each link and a column for each future."""
Flags = NDArray[np.uint8]
"""Whether each link or node (row) works in each future, as one bit for each future."""


def share(flags: Flags) -> FloatArray:
    """The share of the futures in which each row's flag is set."""
    return np.asarray(np.bitwise_count(flags).sum(axis=-1) / (8 * flags.shape[-1]))


class Futures:
    """`count` draws, a multiple of 8, of how the links among some numbered nodes change.

    The site's and the nodes' terms are drawn once, so that links which are asked for in separate
    blocks still belong to the same futures.
    """

    def __init__(
        self, change: LinkChange, nodes: int, count: int, rng: np.random.Generator
    ) -> None:
        self._change, self._rng, self.count = change, rng, count
        site_db = change.mean_db + change.site_db * self._normal(1)
        self._node_db = site_db / 2 + change.node_db * self._normal(nodes)

    def change_db(self, a: IntArray, b: IntArray) -> Levels:
        """The change of the link between the nodes a[i] and b[i], in each future."""
        shared_db, own_db = self._node_db[a] + self._node_db[b], self._change.link_db
        return shared_db + own_db * self._normal(len(a)) if own_db else shared_db

    def works(self, a: IntArray, b: IntArray, margin_db: FloatArray, sigma_db: FloatArray) -> Flags:
        """When links work whose margins now have these means and independent errors.

        Fresh draws for so many links would take most of a search's time. So each link reads its
        own from a different place in one long sequence: within any future, no two share a draw.
        """
        needed_db = -self._normal_margin_db(margin_db, sigma_db).astype(np.float32)[:, None]
        own_db = np.hypot(self._change.link_db, sigma_db).astype(np.float32)[:, None]
        places = max(len(a), min(len(a) * self.count, _SEQUENCE))
        sequence = self._rng.standard_normal(places + self.count, np.float32)
        windows = sliding_window_view(sequence, self.count)
        starts = self._rng.choice(places, len(a), replace=False)

        def flags(rows: slice) -> Flags:
            change_db = windows[starts[rows]]
            change_db *= own_db[rows]
            change_db += self._node_db[a[rows]]
            change_db += self._node_db[b[rows]]
            return np.packbits(change_db >= needed_db[rows], axis=1)

        step = _BLOCK_DRAWS // self.count
        blocks = [slice(first, first + step) for first in range(0, max(len(a), 1), step)]
        return np.vstack(list(in_threads(flags, blocks)))

    def works_from(
        self, a: IntArray, b: IntArray, levels: FloatArray, threshold: FloatArray
    ) -> Flags:
        """When links work whose levels now have been drawn already, a column for each future."""
        mean = levels.mean(axis=1)
        needed = mean - self._normal_margin_db(mean - threshold, levels.std(axis=1))
        return np.packbits(levels + self.change_db(a, b) >= needed[:, None], axis=1)

    def _normal_margin_db(self, margin_db: FloatArray, sigma_db: FloatArray) -> FloatArray:
        """The margins at which normal draws work as often as levels that multipath skews.

        The draws then act as a Gaussian copula: they decide only which links fail together.
        """
        if not self._change.multipath_db:
            return margin_db
        after = self._change.after(margin_db, sigma_db)
        return np.asarray(after.z_score(0.0) * after.sigma_db - self._change.mean_db)

    def _normal(self, rows: int) -> Levels:
        return self._rng.standard_normal((rows, self.count), np.float32)
