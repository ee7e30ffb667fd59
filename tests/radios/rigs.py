"""Simulated testbeds for tests."""

from radios.drivers.sim import DRIVER, SimOptions
from radios.medium.settings import MediumSettings
from radios.testbed import RadioEntry, Testbed


def sim_testbed(positions, medium=None, replay=None):
    """`positions` maps names to places. The default medium is free space, with nothing random."""
    radios = {
        name: RadioEntry(driver=DRIVER, options=SimOptions(), position_m=position)
        for name, position in positions.items()
    }
    return Testbed(radios=radios, medium=medium or MediumSettings.ideal(exponent=2), replay=replay)
