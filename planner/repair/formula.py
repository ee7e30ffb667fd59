"""The lifetime goal's published formula as a link model, to tell which new links would work."""

import math
from dataclasses import replace

from sitemodel.links.exponent import SingleExponent
from sitemodel.links.model import Conditions
from sitemodel.quantities import SPEED_OF_LIGHT_M_S
from sitemodel.site import Site, StatedBudget

_DELIVERY = 0.9
_TOP_POWER_W = 0.1
"""Where the site sets no limit."""


def with_formula_as_model(site: Site) -> Site:
    """Its threshold is the level at which nine packets in ten arrive."""
    radio = site.lifetime
    gain_at_1m = (SPEED_OF_LIGHT_M_S / (4 * math.pi * radio.frequency_hz)) ** 2
    bit_errors = 1 - _DELIVERY ** (1 / radio.packet_bits)
    model = SingleExponent(
        level_at_1m=_dbm(radio.user_power_w * gain_at_1m),
        exponent=radio.exponent,
        conditions=Conditions(power_dbm=_dbm(radio.user_power_w)),
    )
    budget = StatedBudget(
        relay_power_dbm=_dbm(radio.max_power_w or _TOP_POWER_W),
        user_power_dbm=_dbm(radio.user_power_w),
        threshold_dbm=_dbm(-2 * radio.noise_w * math.log(2 * bit_errors)),
    )
    return replace(site, model=model, budget=budget)


def _dbm(power_w: float) -> float:
    return round(10 * math.log10(power_w) + 30, 9)
