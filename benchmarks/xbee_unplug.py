"""How soon a link test ends when a module's port goes, or the module falls silent behind it."""

import sys
import time

import relaybench
from benchmarks.harness import Targets
from radios.drivers.xbee import DRIVER
from radios.drivers.xbee.options import XBeeOptions
from radios.emulators.xbee.emulator import XBeeEmulator
from radios.medium.ground import SyntheticGround
from radios.medium.medium import Medium
from radios.medium.settings import MediumSettings
from radios.testbed import RadioEntry, Testbed


def seconds_to_notice(victim: str, port_goes: bool) -> tuple[float, float]:
    """On the wall's clock, and of the processor's time."""
    settings, struck = MediumSettings.ideal(exponent=2), []
    medium, radios = Medium(settings, SyntheticGround(settings)), {}

    def strike() -> None:
        struck.extend([time.monotonic(), time.process_time()])
        emulator.modules[victim].state.powered = False
        if port_goes:
            emulator.unplug(victim)

    with XBeeEmulator(medium, paced=True) as emulator:
        for index, name in enumerate("ab"):
            medium.place(name, (20.0 * index, 0.0), 1.5)
            emulator.add(name, "s1-pro", AP=1)
            options = XBeeOptions(port=emulator.serve_pty(name))
            radios[name] = RadioEntry(driver=DRIVER, options=options)
        emulator.modules["a"].faults.after_packets[10] = strike
        try:
            relaybench.link("a", "b", Testbed(radios=radios), packets=10_000)
        except relaybench.RadioError:
            return time.monotonic() - struck[0], time.process_time() - struck[1]
    raise AssertionError("the loss of a radio went unnoticed")


def main() -> int:
    targets = Targets()
    for port_goes, what in ((True, "unplugged"), (False, "silent")):
        for victim, role in (("a", "sender"), ("b", "listener")):
            wall_s, processor_s = seconds_to_notice(victim, port_goes)
            targets.at_most(f"seconds to end with the {role} {what}", wall_s, 5)
            targets.at_most("  processor seconds meanwhile", processor_s, 0.25)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
