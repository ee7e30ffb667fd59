"""Which mover a testbed needs."""

from radios.testbed import Rig
from relaybench.movers.mover import Mover
from relaybench.movers.simulated import SimulatedMover
from sitemodel.geometry.origin import Origin


def mover_for(rig: Rig, origin: Origin | None) -> Mover:
    return SimulatedMover(rig.medium)
