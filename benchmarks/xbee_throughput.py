"""Full packets a second between two paced emulated XBees, beside stock digi-xbee.

The emulator has a process of its own, as a module has a processor of its own.
"""

import multiprocessing
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from multiprocessing.connection import Connection

from benchmarks.harness import Targets
from radios.drivers.xbee import DRIVER
from radios.drivers.xbee.options import XBeeOptions
from radios.emulators.xbee.air import air_time_s
from radios.emulators.xbee.emulator import XBeeEmulator
from radios.medium.ground import SyntheticGround
from radios.medium.medium import Medium
from radios.medium.settings import MediumSettings
from radios.testbed import RadioEntry, Testbed
from radios.traffic.transfer import transfer_bytes

PAYLOAD_BYTES, FRAME_BYTES, HEADER_BYTES = 100, 115, 15
BAUD_CODES = {9600: 3, 115200: 7}


def serve(pipe: Connection, baud: int) -> None:
    settings = MediumSettings.ideal(exponent=2)
    medium = Medium(settings, SyntheticGround(settings))
    with XBeeEmulator(medium, paced=True) as emulator:
        for index, name in enumerate("ab"):
            medium.place(name, (20.0 * index, 0.0), 1.5)
            # Long addresses, which spare stock digi-xbee its 4 s stall on each short one.
            emulator.add(name, "s2c-pro", AP=1, MY=0xFFFE, BD=BAUD_CODES[baud])
        pipe.send([emulator.serve_pty(name) for name in "ab"])
        pipe.recv()


@contextmanager
def modules(baud: int) -> Iterator[list[str]]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=serve, args=(theirs, baud), daemon=True)
    process.start()
    try:
        yield ours.recv()
    finally:
        ours.send(None)
        process.join()


def driver_rate(ports: list[str], baud: int, packets: int) -> tuple[float, int]:
    """Packets a second, and packets lost."""
    radios = {
        name: RadioEntry(driver=DRIVER, options=XBeeOptions(port=port, baud=baud))
        for name, port in zip("ab", ports, strict=True)
    }
    with Testbed(radios=radios).open() as rig:
        data = bytes(packets * (PAYLOAD_BYTES - HEADER_BYTES))
        result = transfer_bytes(data, rig.radios("a", "b"), rig.clock, token=1)
    assert result.packets_sent == packets
    return result.packets_received / result.seconds, packets - result.packets_received


def stock_rate(ports: list[str], baud: int, packets: int) -> float:
    """`send_data_64`, which waits for each status, as Digi's examples do."""
    from digi.xbee.devices import Raw802Device

    sender, listener = (Raw802Device(port, baud) for port in ports)
    arrivals_s: list[float] = []
    with closing(sender), closing(listener):
        sender.open()
        listener.open()
        listener.add_data_received_callback(lambda message: arrivals_s.append(time.monotonic()))
        started_s = time.monotonic()
        for _ in range(packets):
            sender.send_data_64(listener.get_64bit_addr(), bytearray(PAYLOAD_BYTES))
        time.sleep(0.5)
    return len(arrivals_s) / (arrivals_s[-1] - started_s)


def main() -> int:
    targets = Targets()
    for baud, packets in ((9600, 80), (115200, 5000)):
        limit = min(baud / 10 / FRAME_BYTES, 1 / air_time_s(PAYLOAD_BYTES))
        with modules(baud) as ports:
            rate, lost = driver_rate(ports, baud, packets)
            stock = stock_rate(ports, baud, min(packets, baud // 400))
        print(f"{baud} baud: limit {limit:.1f} packets/s, ours {rate:.1f}, stock {stock:.1f}")
        targets.at_least(f"per cent of the limit at {baud} baud", 100 * rate / limit, 90)
        targets.at_most(f"lost of {packets} at {baud} baud", lost, 0)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
