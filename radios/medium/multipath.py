"""Rician fading by a sum of rays, so that it depends on the channel and on each antenna's place."""

import math

import numpy as np

from radios.medium import draws
from radios.medium.channel import Station
from radios.medium.settings import Multipath
from radios.tokens import token_for
from sitemodel.arrays import FloatArray
from sitemodel.quantities import SPEED_OF_LIGHT_M_S

_REFLECTIONS = 8


def multipath_gain_db(
    multipath: Multipath, seed: int, sender: Station, listener: Station, in_leaf: bool
) -> float:
    """The power of all the rays together, relative to its mean. It is the same both ways.

    Each pair of places has its own reflected rays, of equal power, with exponential delays and
    uniform directions. Leaves alter the rays. An antenna that misses its place changes the length
    of each ray, and so its phase, according to the ray's direction.
    """
    ends = sorted((sender, listener), key=lambda end: (end.xy_m, end.height_m, end.name))
    places = [(round(10 * e.xy_m[0]), round(10 * e.xy_m[1]), round(10 * e.height_m)) for e in ends]
    rng = np.random.default_rng(token_for(seed, "rays", in_leaf, *places))
    delays_s = np.r_[0.0, rng.exponential(multipath.delay_spread_ns * 1e-9, _REFLECTIONS)]
    cycles = sender.frequency_hz * delays_s + rng.random(_REFLECTIONS + 1)
    for end in ends:
        bearings = rng.uniform(0, 2 * np.pi, _REFLECTIONS + 1)
        east_m, north_m = _missed_by_m(multipath, seed, end)
        longer_m = east_m * np.sin(bearings) + north_m * np.cos(bearings)
        cycles += longer_m * sender.frequency_hz / SPEED_OF_LIGHT_M_S
    k_factor = 10 ** (multipath.k_factor_db / 10)
    powers = np.r_[k_factor, np.full(_REFLECTIONS, 1 / _REFLECTIONS)] / (k_factor + 1)
    return 20 * math.log10(abs(np.sqrt(powers) @ np.exp(2j * np.pi * cycles)))


def _missed_by_m(multipath: Multipath, seed: int, end: Station) -> FloatArray:
    """How far east and north of its place this installation left the antenna."""
    unit = [draws.normal(seed, axis, end.name, end.xy_m, end.visit) for axis in ("east", "north")]
    return np.asarray(np.array(unit) * multipath.placement_error_m / math.sqrt(2))
