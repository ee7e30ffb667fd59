"""Measurements with a known truth behind them, for the studies of calibration and their tests."""

import numpy as np

from sitemodel.geometry.paths import Ends, Paths
from sitemodel.measurements import Measurements

LEVEL_AT_1M_DBM = -25.0


def random_paths(rng, links, side_m=400.0):
    a_m, b_m = rng.uniform(0, side_m, (2, links, 2))
    return Paths.between(Ends.at(a_m), Ends.at(b_m))


def spread_paths(rng, links, shortest_m=5.0, longest_m=500.0):
    """From anywhere, in any direction, with lengths that are even on a log scale."""
    a_m, bearing = rng.uniform(0, longest_m, (links, 2)), rng.uniform(0, 2 * np.pi, links)
    length_m = np.exp(rng.uniform(np.log(shortest_m), np.log(longest_m), links))
    b_m = a_m + length_m[:, None] * np.column_stack([np.cos(bearing), np.sin(bearing)])
    return Paths.between(Ends.at(a_m), Ends.at(b_m))


def line_dbm(paths, exponent):
    return LEVEL_AT_1M_DBM - exponent * paths.distance_db


def packets(paths, level_dbm, rng, *, each=1, fading_db=0.0, floor_dbm=-np.inf, **columns):
    """A row for each packet. Further columns are given per path, or as one value."""
    path = np.repeat(np.arange(len(paths)), each)
    level = level_dbm[path] + rng.normal(0, fading_db, len(path))
    given = {name: np.asarray(v)[path] if np.ndim(v) else v for name, v in columns.items()}
    ends = {"tx_xy_m": paths.tx.xy_m[path], "rx_xy_m": paths.rx.xy_m[path]}
    return Measurements.of(np.where(level >= floor_dbm, level, np.nan), **{**ends, **given})
