"""Which mover a testbed needs."""

import logging
from collections.abc import Mapping

from radios.testbed import Rig, Testbed
from relaybench.fieldwork.movers.mover import Mover
from relaybench.fieldwork.movers.prompt import PromptMover
from relaybench.fieldwork.movers.simulated import SimulatedMover
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.spot import Spot

_log = logging.getLogger(__name__)


def mover_for(rig: Rig, origin: Origin | None) -> Mover:
    """Radios on the medium move by themselves. A person carries the others."""
    simulated = SimulatedMover(rig.medium)
    if all(map(rig.on_medium, rig.names)):
        return simulated
    person = _person(rig.testbed, origin)
    return _EachItsOwn({name: simulated if rig.on_medium(name) else person for name in rig.names})


def _person(testbed: Testbed, origin: Origin | None) -> Mover:
    standing = {
        name: Spot(entry.position_m, entry.height_m, entry.gain_db)
        for name, entry in testbed.radios.items()
        if entry.position_m
    }
    if testbed.gps and origin:
        from relaybench.fieldwork.movers.gps_prompt import GpsMover

        return GpsMover(testbed.gps, origin, standing)
    if testbed.gps:
        _log.warning("the GPS is not used, because the site has no latitude and longitude.")
    return PromptMover(origin, standing)


class _EachItsOwn:
    def __init__(self, movers: Mapping[str, Mover]) -> None:
        self._movers = movers

    def move(self, radio: str, spot: Spot, visit: int) -> Spot | None:
        return self._movers[radio].move(radio, spot, visit)
