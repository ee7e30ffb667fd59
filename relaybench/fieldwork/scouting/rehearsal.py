"""A check, before any walking, that the scout's request is one that can be planned."""

from contextlib import suppress
from dataclasses import replace

from planner.request import Request
from planner.solving import solve
from relaybench.fieldwork.radio_group import RadioGroup
from sitemodel.curves.delivery import DeliveryCurve
from sitemodel.errors import InfeasibleError
from sitemodel.links.exponent import SingleExponent
from sitemodel.links.model import Conditions
from sitemodel.site import Site


def rehearse(site: Site, request: Request, group: RadioGroup) -> None:
    """Plan once with a free-space model, to raise now any input error that the real plan would."""
    radio, power_dbm = group.descriptions[group.names[0]], group.settings[group.names[0]].power_dbm
    conditions = Conditions(
        unit=radio.unit, power_dbm=power_dbm, power_levels_dbm=radio.power_levels_dbm
    )
    edge = DeliveryCurve(midpoint=-90, width_db=1)
    free_space = SingleExponent(level_at_1m=-20, exponent=2, conditions=conditions, delivery=edge)
    with suppress(InfeasibleError):
        solve(site, free_space, replace(request, iterations=1))
