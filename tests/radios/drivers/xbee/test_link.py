"""`link` through the command line, against emulated modules."""

import json
import random
import sys
import time

import pytest

import relaybench
from radios.medium.settings import Fault
from radios.radio import Settings
from radios.traffic.rounds import run_round
from tests.radios.drivers.xbee.benches import XBees

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


def link(cli, xbees, *arguments, ends="ab"):
    xbees.write()
    return cli("link", *ends, "--json", *arguments)


def counts(outcome):
    return tuple(outcome.json[key] for key in ("sent", "received", "rssi_dbm"))


def stray_bytes(seed):
    draw = random.Random(seed)
    awkward = [b"\x7e\x40", b"\x7e", b"\x7e\x00", b"\x7d", b"\x7e\x00\x20", b"\x7e\xff\xff"]
    return lambda: draw.choice(awkward) + draw.randbytes(draw.randrange(4))


@pytest.mark.parametrize("noisy", [False, True])
def test_two_factory_modules_measure_a_link_and_are_left_as_found(cli, xbees, noisy):
    modules = xbees.pair(AP=0)
    xbees.medium.plant(Fault(loss_db=25, drop_every=10))
    for seed, module in enumerate(modules):
        module.faults.noise = stray_bytes(seed) if noisy else None
    assert counts(link(cli, xbees, "--packets", 200)) == (200, 180, -67)
    for module in modules:
        assert module.state.settings == module.state.flash
        assert module.state.flash_writes == 0


def test_the_factory_guard_time_is_kept(cli, xbees):
    xbees.add("a", AP=0, GT=1000)
    xbees.add("b")
    del xbees.options["a"]["guard_time_s"]
    assert counts(link(cli, xbees, "--packets", 5)) == (5, 5, -42)


@pytest.mark.parametrize("product", ["s2c-pro", "xbee3", "digimesh"])
def test_delivery_is_the_channels_own_whatever_retries_were_saved(cli, xbees, product):
    xbees.pair(product, RR=3)
    xbees.medium.plant(Fault(drop_every=4))
    result = link(cli, xbees, "--packets", 40).json
    assert (result["received"], result["delivery_kind"]) == (30, "raw")


@pytest.mark.parametrize("product", ["s1-pro", "digimesh"])
def test_a_broadcast_goes_out_once(xbees, product):
    for name in "abc":
        xbees.add(name, product, RR=3)
    xbees.medium.plant(Fault(drop_every=4))
    with xbees.testbed().open() as rig:
        results = run_round(rig.radio("a"), rig.radios("b", "c"), 40, token=1)
    assert [result.received for result in results] == [30, 30]
    assert results[0].median_level - results[1].median_level == 6  # twice as far


def test_an_xbee_3_is_made_to_report_levels(cli, xbees):
    xbees.pair("xbee3-pro", AO=0)
    assert counts(link(cli, xbees, "--packets", 5)) == (5, 5, -41)


def test_a_busy_channel_is_not_loss(cli, xbees):
    xbees.pair()[0].faults.busy_every = 5
    result = link(cli, xbees, "--packets", 50).json
    assert (result["sent"], result["received"], result["busy"]) == (40, 40, 10)


def test_saturated_readings_are_marked(cli, xbees):
    xbees.add("a")
    xbees.add("b", x_m=1)
    result = link(cli, xbees, "--packets", 5).json
    assert (result["rssi_dbm"], result["saturated"]) == (-36, 5)


def test_a_factory_zigbee_pair_forms_a_network_and_is_never_called_raw(cli, xbees):
    modules = xbees.pair("zigbee", AP=0)
    xbees.medium.plant(Fault(drop_every=3))
    result = link(cli, xbees, "--packets", 20).json
    assert (result["received"], result["rssi_dbm"]) == (20, -41)
    assert (result["delivery_kind"], result["last_hop"]) == ("retried", False)
    assert [module.state.network for module in modules] == [None, None]


def test_a_zigbee_level_through_a_router_is_labelled_last_hop(cli, xbees):
    xbees.pair("zigbee")
    xbees.add("router", "zigbee", x_m=30)
    del xbees.options["router"]
    xbees.medium.plant(Fault(radios=("a", "b"), loss_db=80))
    outcome = link(cli, xbees, "--packets", 5)
    assert (outcome.json["rssi_dbm"], outcome.json["last_hop"]) == (-47, True)  # from 20 m
    assert "last hop" in outcome.err


def test_digimesh_is_not_routed_around_a_dead_link(cli, xbees):
    xbees.pair("digimesh")
    xbees.add("router", "digimesh")
    xbees.medium.plant(Fault(radios=("a", "b"), loss_db=80))
    assert counts(link(cli, xbees, "--packets", 5)) == (5, 0, None)


@pytest.mark.parametrize(
    ("product", "saved", "options", "power_dbm"),
    [
        ("s1-pro", {}, {"power_level": 1}, 12),
        ("s1-pro", {}, {"power_dbm": 15.5}, 16),
        ("s1-pro", {}, {"power_levels_dbm": (-3, -3, 2, 8, 10)}, 10),
        ("s2c", {}, {}, 8),
        ("xbee3", {"PL": 0}, {"power_level": 3}, 5),
        ("xbee3-pro", {"PL": 0}, {"power_level": 3}, 15),
        ("xbee3-pro", {"CH": 26}, {"channel": 15}, 19),
        ("xbee3-pro", {}, {"channel": 26}, 8),
    ],
)
def test_power_is_reported_in_nominal_dbm(xbees, product, saved, options, power_dbm):
    module = xbees.add("a", product, **saved)
    xbees.options["a"] |= options
    with xbees.testbed().open() as rig:
        settings = rig.radio("a").apply(Settings())
        assert settings.power_dbm == power_dbm
        assert settings.details["power_level"] == module.state.settings["PL"]


@pytest.mark.parametrize("product", ["s1-pro", "zigbee"])
def test_channel_and_pan_are_set_for_the_run_alone(xbees, product):
    modules = xbees.pair(product)
    for options in xbees.options.values():
        options |= {"channel": 20, "pan_id": 0x1234}
    with xbees.testbed().open() as rig:
        assert run_round(rig.radio("a"), [rig.radio("b")], 3, token=1)[0].received == 3
        assert [(m.state.channel, m.state.settings["ID"]) for m in modules] == [(20, 0x1234)] * 2
    assert all(module.state.settings == module.state.flash for module in modules)


def test_a_channel_that_the_model_lacks_is_refused_and_nothing_stays_changed(cli, xbees):
    module, _ = xbees.pair(AP=0)
    xbees.options["a"]["channel"] = 26
    outcome = link(cli, xbees)
    assert outcome.status == 2
    assert "12 to 23" in outcome.err
    assert module.state.settings == module.state.flash


@posix
@pytest.mark.parametrize("mode", [0, 2])
def test_an_unknown_baud_rate_is_found(cli, xbees, mode):
    xbees.add("a", pty=True, AP=mode, BD=7)
    xbees.add("b", pty=True)
    outcome = link(cli, xbees, "--packets", 5)
    assert counts(outcome) == (5, 5, -42)
    assert "baud = 115200" in outcome.err


def test_5000_frames_back_to_back_all_arrive(xbees):
    xbees.pair()
    with xbees.testbed().open() as rig:
        a, b = rig.radios("a", "b")
        for number in range(5000):
            last = a.submit(number.to_bytes(4), b.describe().address)
        assert last()
        b.flush()
        payloads = [packet.payload for packet in iter(lambda: b.receive(0), None)]
    assert payloads == [number.to_bytes(4) for number in range(5000)]


def test_a_fast_sender_does_not_overflow_a_slow_listener(cli):
    with XBees(paced=True) as xbees:
        sender, listener = xbees.add("a", "xbee3", BD=7), xbees.add("b", "xbee3", BD=3)
        assert counts(link(cli, xbees, "--packets", 20))[:2] == (20, 20)
        assert (sender.uart.bytes_lost, listener.uart.packets_lost) == (0, 0)


def test_watching_prints_a_line_for_each_test_until_interrupted(cli, xbees, monkeypatch):
    from relaybench.cli import watching

    class Impatient:
        monotonic, naps = time.monotonic, 0

        @classmethod
        def sleep(cls, seconds):
            cls.naps += 1
            xbees.medium.plant(Fault(loss_db=10))
            if cls.naps % 3 == 0:
                raise KeyboardInterrupt

    monkeypatch.setattr(watching, "time", Impatient)
    module, _ = xbees.pair(AP=0)
    outcome = link(cli, xbees, "--watch")
    assert [json.loads(line)["rssi_dbm"] for line in outcome.out.splitlines()] == [-42, -52]
    assert (outcome.status, module.state.settings["AP"]) == (0, 0)
    last = cli("link", "a", "b", "--watch").out.splitlines()[-1]
    assert (
        " ".join(last.split())
        == "-82.0 dBm [#######....|....................] delivery 100 % best -72.0"
    )


@pytest.mark.parametrize(("product", "mode"), [("s1-pro", 0), ("digimesh", 2)])
def test_a_recording_replays_without_the_modules(cli, xbees, product, mode):
    xbees.pair(product, AP=mode)
    xbees.medium.plant(Fault(drop_every=10))
    for options in xbees.options.values():
        options["record"] = "link.rec"
    recorded = link(cli, xbees, "--packets", 30).json
    for name, options in xbees.options.items():
        xbees.emulator.unplug(name)
        options["replay"] = options.pop("record")
    assert link(cli, xbees, "--packets", 30).json == recorded | {"simulated": True}
    assert recorded["received"] == 27
    with pytest.raises(relaybench.RadioError, match=r"departs from link\.rec at line"):
        relaybench.link("a", "b", packets=31)


def test_modules_that_cannot_hear_each_other_are_refused_and_not_called_a_bad_link(cli, xbees):
    xbees.pair()
    xbees.options["b"]["pan_id"] = 0x1234
    outcome = link(cli, xbees, "--packets", 5)
    assert (outcome.status, outcome.out) == (2, "")
    assert "mismatched PAN" in outcome.err
