"""The emulator, held to Digi's guides through bare pyserial and stock digi-xbee."""

import sys
import time

import pytest
from digi.xbee.devices import Raw802Device
from digi.xbee.models.address import XBee16BitAddress

from radios.medium.settings import Fault
from radios.serial_ports import open_serial
from tests.radios.drivers.xbee.benches import XBees
from tests.radios.drivers.xbee.test_framing import frame

PATIENCE_S = 20


def connect(xbees, name):
    """Once it has answered, the emulator is known to have taken the connection."""
    port = open_serial(xbees.options[name]["port"], 9600, PATIENCE_S)
    port.write(bytes.fromhex("7E 00 04 09 01 41 50 64"))
    assert port.read(10) == bytes.fromhex("7E 00 06 88 01 41 50 00 01 E4")
    return port


def test_frames_as_digis_own_classes_make_them():
    with XBees() as xbees:
        xbees.add("a", MY=1)
        xbees.add("b", MY=2)
        xbees.medium.plant(Fault(loss_db=25))
        with connect(xbees, "a") as a, connect(xbees, "b") as b:
            a.write(bytes.fromhex("7E 00 07 01 03 00 02 01 68 69 27"))
            assert b.read(11) == bytes.fromhex("7E 00 07 81 00 01 43 00 68 69 69")
            assert a.read(7) == bytes.fromhex("7E 00 03 89 03 00 73")
            a.write(bytes.fromhex("7E 00 0D 00 04 00 13 A2 00 41 52 7E 11 00 68 69 53"))
            assert a.read(7) == bytes.fromhex("7E 00 03 89 04 01 71")  # nobody has that address


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_stock_digi_xbee_can_drive_it():
    with XBees() as xbees:
        xbees.add("a", pty=True)
        xbees.add("b", MY=2)
        device = Raw802Device(xbees.options["a"]["port"], 9600)
        device.open()
        try:
            assert device.get_protocol().name == "RAW_802_15_4"
            with connect(xbees, "b") as b:
                device.send_data_async_16(XBee16BitAddress.from_hex_string("0002"), "hi")
                assert b.read(11)[-3:-1] == b"hi"
        finally:
            device.close()


def test_paced_bytes_take_their_time_and_a_slow_listener_loses_whole_packets():
    with XBees(paced=True) as xbees:
        xbees.add("a", BD=7)
        listener = xbees.add("b", MY=2)
        with connect(xbees, "a") as a, connect(xbees, "b") as b:
            started_s = time.monotonic()
            a.write(frame(b"\x01\x01\x00\x02\x01" + bytes(100)) * 10)
            assert len(a.read(70)) == 70
            assert len(b.read(109)) == 109
            assert time.monotonic() - started_s > 109 * 10 / 9600
        assert listener.uart.packets_lost == 8  # 202 bytes hold one, and a second in the end


def test_the_input_buffer_overflows_while_the_radio_retries():
    with XBees(paced=True) as xbees:
        sender = xbees.add("a", BD=7, RR=3)
        with connect(xbees, "a") as a:
            a.write(frame(b"\x01\x01\x00\x02\x00" + bytes(100)) * 4)
            assert a.read(7) == frame(b"\x89\x01\x01")
        assert sender.uart.bytes_lost > 100
