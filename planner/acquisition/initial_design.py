"""The initial design of active learning: the links to measure before there is any model."""

import numpy as np

from planner.acquisition.places import MeasurementPlaces, Pair
from sitemodel.arrays import BoolArray

_DISTANCES = 10


def initial_design(
    places: MeasurementPlaces, ruled_out: BoolArray, heard_any: bool
) -> dict[Pair, float]:
    """The first links to measure, each with a score of 1: from a base, at log-spaced distances.

    If links were tried and the base heard none, they are its shortest untried links instead.
    """
    xy_m = places.ends.xy_m[: places.sources]
    bases = places.bases if len(places.bases) else np.hypot(*(xy_m - xy_m.mean(axis=0)).T).argmin()
    pairs = places.pairs[~ruled_out[*places.pairs.T]]
    own = np.isin(pairs, bases).any(axis=1)
    pairs = pairs[own] if own.any() or not heard_any else pairs
    if not len(pairs):
        return {}
    log_m = np.log(np.maximum(places.paths(pairs).distance_m, 0.1))
    if ruled_out.any() and not heard_any:
        rows = log_m.argsort()[:_DISTANCES]
    else:
        targets = np.linspace(log_m.min(), np.quantile(log_m, 0.25), _DISTANCES)
        rows = np.abs(log_m - targets[:, None]).argmin(axis=1)
    return {(int(a), int(b)): 1.0 for a, b in pairs[rows]}
