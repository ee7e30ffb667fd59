"""The sampler of futures. A future is one possible level of every link, once the network stands."""

import numpy as np
from numpy.typing import NDArray

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.change import LinkChange

Levels = NDArray[np.float32]
"""Levels or changes in dB, with a row for each link and a column for each future."""


class Futures:
    """`count` draws of how the links among some numbered nodes change.

    The site's and the nodes' terms are drawn once, so that links which are asked for in separate
    blocks still belong to the same futures.
    """

    def __init__(
        self, change: LinkChange, nodes: int, count: int, rng: np.random.Generator
    ) -> None:
        self._change, self._rng, self.count = change, rng, count
        site_db = change.mean_db + change.site_db * self._normal(1)
        self._node_db = site_db / 2 + change.node_db * self._normal(nodes)

    def change_db(self, a: IntArray, b: IntArray, error_db: FloatArray | float = 0.0) -> Levels:
        """The change of the link between the nodes a[i] and b[i], in each future.

        `error_db` is the standard deviation of an independent error that is added to each link.
        """
        own_db = np.hypot(self._change.link_db, error_db).astype(np.float32).reshape(-1, 1)
        shared_db = self._node_db[a] + self._node_db[b]
        return shared_db + own_db * self._normal(len(a)) if own_db.any() else shared_db

    def _normal(self, rows: int) -> Levels:
        return self._rng.standard_normal((rows, self.count), np.float32)
