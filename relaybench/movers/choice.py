"""Which mover a testbed needs."""

from collections.abc import Mapping

from radios.testbed import Rig
from relaybench.movers.mover import Mover, Spot
from relaybench.movers.prompt import PromptMover
from relaybench.movers.simulated import SimulatedMover
from sitemodel.geometry.origin import Origin


def mover_for(rig: Rig, origin: Origin | None) -> Mover:
    """Radios on the medium move by themselves. A person carries the others."""
    standing = {
        name: Spot(entry.position_m, entry.height_m)
        for name, entry in rig.testbed.radios.items()
        if entry.position_m
    }
    simulated, person = SimulatedMover(rig.medium), PromptMover(origin, standing)
    return _EachItsOwn({name: simulated if rig.on_medium(name) else person for name in rig.names})


class _EachItsOwn:
    def __init__(self, movers: Mapping[str, Mover]) -> None:
        self._movers = movers

    def move(self, radio: str, spot: Spot, visit: int) -> Spot | None:
        return self._movers[radio].move(radio, spot, visit)
