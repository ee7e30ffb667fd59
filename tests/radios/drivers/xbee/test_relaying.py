"""Files through relays: on this host, on another, and standing alone."""

import json
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import relaybench
from radios.medium.settings import Fault
from radios.traffic.forwarding import Forwarder

DATA = random.Random(1).randbytes(100_000)


def in_a_row(xbees, product="s1-pro", **relay):
    """a, r1, r2 and b, of which only neighbours hear each other."""
    for name in ("a", "r1", "r2", "b"):
        xbees.add(name, product, **(relay if name[0] == "r" else {}))
    for pair in (("a", "r2"), ("a", "b"), ("r1", "b")):
        xbees.medium.plant(Fault(radios=pair, loss_db=80))


def transfer(cli, xbees, data, *arguments):
    xbees.write()
    Path("file.bin").write_bytes(data)
    return cli("transfer", "file.bin", "a", "r1", "r2", "b", "--json", "-o", "copy.bin", *arguments)


def test_100_kb_through_two_lossy_relays(cli, xbees):
    in_a_row(xbees)
    xbees.medium.plant(Fault(drop=0.1))
    plain = transfer(cli, xbees, DATA).json
    assert plain["satisfaction"] == pytest.approx(100 * 0.9**3, abs=4)
    assert not plain["intact"]
    assert transfer(cli, xbees, DATA, "--reliable").json["intact"]
    assert Path("copy.bin").read_bytes() == DATA


def test_a_busy_channel_delays_a_file_and_loses_none_of_it(cli, xbees):
    in_a_row(xbees)
    for name in ("a", "r1"):
        xbees.emulator.modules[name].faults.busy_every = 7
    result = transfer(cli, xbees, DATA[:5000]).json
    assert (result["intact"], result["satisfaction"]) == (True, 100)
    assert result["busy"] > 5


def test_a_route_that_delivers_nothing_is_given_up(cli, xbees):
    in_a_row(xbees)
    xbees.medium.plant(Fault(radios=("r1", "r2"), loss_db=80))
    outcome = transfer(cli, xbees, DATA[:20_000], "--reliable")
    assert (outcome.status, outcome.json["satisfaction"]) == (1, 0)


@pytest.mark.parametrize("addressed", [False, True])
def test_relays_on_other_hosts(cli, xbees, monkeypatch, addressed):
    in_a_row(xbees)
    whole, done, ready = xbees.testbed(), threading.Event(), threading.Semaphore(0)
    addresses = {name: m.state.address.hex() for name, m in xbees.emulator.modules.items()}
    pump = Forwarder.pump

    def pump_until_done(forwarder, timeout_s=0.0):
        if done.is_set():
            raise KeyboardInterrupt
        if not (forwarder.forwarded or hasattr(forwarder, "announced")):
            forwarder.announced = ready.release()
        return pump(forwarder, timeout_s)

    monkeypatch.setattr(Forwarder, "pump", pump_until_done)
    with ThreadPoolExecutor() as hosts:
        hops = addresses if addressed else None
        relays = [hosts.submit(relaybench.relay, n, whole, next_hops=hops) for n in ("r1", "r2")]
        try:
            for name in ("r1", "r2"):
                assert ready.acquire(timeout=30)
                xbees.options[name] = {"via": "a", "address": addresses[name], "runs_relay": True}
            assert transfer(cli, xbees, DATA[:810], "--reliable").json["intact"]
        finally:
            done.set()
    assert all(relay.result().forwarded >= 10 for relay in relays)


def test_the_relay_command_stops_in_time_and_counts(cli, xbees):
    xbees.add("r1")
    xbees.write()
    assert cli("relay", "--seconds", 0, "--json").json == {"forwarded": 0, "dropped": 0}
    assert cli("relay", "--to", "b").status == 2


def test_802_15_4_cannot_forward_alone(cli, xbees):
    in_a_row(xbees, via="a")
    outcome = transfer(cli, xbees, DATA[:100])
    assert outcome.status == 2
    assert "cannot forward without a computer" in outcome.err


def write_plan(power_dbm=14):
    nodes = [{"id": "a", "role": "base", "x_m": 0, "y_m": 0}]
    nodes += [
        {"id": name, "role": "relay", "x_m": 10, "y_m": 0, "parent": "a", "tx_power_dbm": power_dbm}
        for name in ("r1", "r2")
    ]
    Path("plan.json").write_text(json.dumps({"goal": "coverage", "nodes": nodes}))


@pytest.mark.parametrize("product", ["digimesh", "zigbee"])
def test_provisioned_routers_carry_a_file_after_a_power_cycle(cli, xbees, product):
    in_a_row(xbees, product)
    write_plan()
    for options in xbees.options.values():
        options |= {"channel": 15, "pan_id": 0x2015}
    xbees.write()
    for name in ("a", "r1", "r2"):
        result = cli("provision", "plan.json", name, "--json").json
        xbees.emulator.call(xbees.emulator.modules[name].reset)
    assert (result["power_dbm"], result["channel"]) == (15, 15)  # the lowest level that gives 14
    assert "own routes" in result["notes"][0]
    for name in ("r1", "r2"):
        state = xbees.emulator.modules[name].state
        assert (state.flash_writes, state.saved_label) == (1, name.encode())
        assert (state.flash["PL"], state.flash.get("RR", 10), state.flash["CE"]) == (3, 10, 0)
        xbees.options[name] = {"via": "a", "address": state.address.hex()}
    outcome = transfer(cli, xbees, DATA[:2000])
    assert outcome.json["intact"]
    assert "chooses its own route" in outcome.err


def test_a_backup_undoes_provisioning(cli, xbees):
    module = xbees.add("spare", "digimesh", AP=0, CE=2, PL=1)
    xbees.options["spare"]["channel"] = 20
    before = dict(module.state.flash)
    xbees.write()
    write_plan()
    backup = cli("provision", "plan.json", "r1", "--json").json["backup"]
    assert module.state.flash != before
    assert cli("provision", "plan.json", "r2", "--json").json["backup"] != backup
    assert cli("provision", "--restore", backup).status == 0
    assert (module.state.flash, module.state.saved_label) == (before, b" ")


def test_a_flash_that_forgets_is_found_out(cli, xbees):
    xbees.add("r1", "digimesh").state.save = lambda: None
    xbees.write()
    write_plan()
    outcome = cli("provision", "plan.json", "r1")
    assert (outcome.status, "did not keep" in outcome.err) == (3, True)


@pytest.mark.parametrize(
    ("product", "power_dbm", "reason"),
    [("s1-pro", 14, "without a host"), ("zigbee", 14, "pan_id"), ("digimesh", 25, "needs 25")],
)
def test_what_cannot_work_is_not_written(cli, xbees, product, power_dbm, reason):
    module = xbees.add("r1", product)
    xbees.write()
    write_plan(power_dbm)
    outcome = cli("provision", "plan.json", "r1")
    assert (outcome.status, module.state.flash_writes) == (2, 0)
    assert reason in outcome.err
