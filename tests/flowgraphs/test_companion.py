"""The .grc files, compiled by grcc and run against our driver on emulated radios."""

import contextlib
import subprocess
import time
from pathlib import Path

import pytest

from radios.radio import Settings
from tests.radios.usrp_rigs import SLOW_HZ, emulated, gnuradio_python

GRC = Path(__file__).parents[2] / "flowgraphs" / "grc"
PATIENCE_S = 60


@pytest.fixture(scope="module")
def lab():
    with emulated({"ours": (0, 0), "theirs": (10, 0), "far": (20, 0)}) as lab:
        yield lab


@pytest.fixture(scope="module")
def running(lab, tmp_path_factory):
    folder, python = tmp_path_factory.mktemp("grc"), gnuradio_python()
    compiler = [python, "-I", python.with_name("grcc"), "-o", folder]
    subprocess.run([*compiler, *GRC.glob("*.grc")], check=True, capture_output=True)

    @contextlib.contextmanager
    def run(name, *options):
        radio = ["--address", lab["theirs"].address, "--samp-rate", str(SLOW_HZ)]
        with subprocess.Popen([python, "-I", folder / f"{name}.py", *radio, *options]) as process:
            try:
                yield
            finally:
                process.kill()

    return run


@pytest.fixture(scope="module")
def rig(lab):
    with lab.testbed().open() as rig:
        yield rig


def send_until(radio, arrived):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := arrived()) and time.monotonic() < deadline_s:
        radio.send(b"from relaybench")
        time.sleep(0.05)
    return result


def test_we_hear_its_transmitter(running, rig):
    ours = rig.radio("ours")
    with running("transmitter", "--message", "hello", "--count", "20"):
        assert [ours.receive(PATIENCE_S).payload for _ in range(20)] == [b"hello"] * 20


def test_its_receiver_hears_us(running, rig, tmp_path):
    file = tmp_path / "received.bin"
    with running("receiver", "--output", file):
        received = send_until(rig.radio("ours"), lambda: file.exists() and file.read_bytes())
    assert received.startswith(b"from relaybench")


def test_its_relay_carries_our_packets_five_megahertz_up(running, rig):
    ours, far = rig.radios("ours", "far")
    far.apply(Settings(frequency_hz=2.442e9))
    with running("relay"):
        assert send_until(ours, lambda: far.receive(0)).payload == b"from relaybench"
