"""Transmitter, channel and receiver at 2 MS/s, against real time. Needs two idle cores."""

import os
import sys

import numpy as np

from benchmarks.harness import Targets, skip, timed
from radios.drivers.usrp import DRIVER
from radios.drivers.usrp.options import UsrpOptions
from radios.gnuradio import find_python
from radios.medium.settings import MediumSettings
from radios.testbed import RadioEntry, Testbed
from radios.traffic.transfer import Transfer, transfer_bytes

AIR_RATES_BPS = {"gmsk": 2e6 / 4, "ofdm": 2e6 * 48 / 80}
FILE_BYTES = 500_000


def send_a_file(modem: str, size: int) -> tuple[Transfer, float]:
    options = UsrpOptions(args="addr=127.0.0.2", modem=modem)
    radios = {name: RadioEntry(driver=DRIVER, options=options) for name in "ab"}
    data = np.random.default_rng(0).bytes(size)
    with Testbed(radios=radios, medium=MediumSettings.ideal(exponent=2)).open(simulate=True) as rig:
        route = rig.radios("a", "b")
        return timed(lambda: transfer_bytes(data, route, rig.clock, token=1))


def main() -> int:
    if not find_python():
        skip("there is no GNU Radio. `relaybench doctor --install-gnuradio` installs it")
    targets = Targets()
    for modem, air_bps in AIR_RATES_BPS.items():
        before_s = sum(os.times()[:4])
        result, wall_s = send_a_file(modem, FILE_BYTES)
        cpu_share = (sum(os.times()[:4]) - before_s) / result.seconds
        speed = result.seconds / wall_s
        print(
            f"{modem}: goodput {result.receive_rate_bps / 1e3:.0f} kbit/s of the air's "
            f"{air_bps / 1e3:.0f}, at {speed:.2f} times real time, "
            f"with {cpu_share:.2f} s of CPU for each second on the air, start-up included"
        )
        targets.at_least(f"{modem}: intact", result.intact, 1)
        if modem == "gmsk":
            targets.at_least("gmsk: times as fast as real time", speed, 2)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
