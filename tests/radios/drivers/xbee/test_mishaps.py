"""Modules that are unplugged, fall silent or restart in the middle of a run."""

import io
import sys
import time
from pathlib import Path

import pytest

import relaybench
from radios.traffic.rounds import attempt_round
from sitemodel.readings import Outcome

SITE = """
[area]
size_m = [100, 100]

[survey]
pairs = [[[0, 0], [10, 0]], [[0, 0], [20, 0]], [[0, 0], [30, 0]]]
"""


def mishap(xbees, kind, name):
    modules = xbees.emulator.modules
    return {
        "unplug": lambda: xbees.emulator.unplug(name),
        "silence": lambda: setattr(modules[name].state, "powered", False),
        "reset": lambda: modules[name].reset(),
    }[kind]


@pytest.mark.parametrize("kind", ["unplug", "silence"])
@pytest.mark.parametrize("victim", ["a", "b"])
def test_a_lost_radio_ends_a_link_test_by_name(cli, xbees, victim, kind):
    sender, listener = xbees.pair()
    sender.faults.after_packets[50] = mishap(xbees, kind, victim)
    xbees.write()
    outcome = cli("link", "a", "b", "--packets", 1_000_000)
    assert (outcome.status, outcome.out) == (3, "")
    assert f"radio '{victim}'" in outcome.err
    survivor = listener if victim == "a" else sender
    assert survivor.state.settings == survivor.state.flash


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_no_thread_spins_on_a_port_that_has_gone(xbees):
    xbees.add("a", pty=True)
    with xbees.testbed().open() as rig:
        radio = rig.radio("a")
        xbees.emulator.unplug("a")
        with pytest.raises(relaybench.RadioError, match="'a' was unplugged"):
            radio.receive(60)
        before_s = time.process_time()
        time.sleep(0.3)
        assert time.process_time() - before_s < 0.1


def test_what_a_dead_listener_missed_is_not_loss(xbees):
    xbees.pair()[0].faults.after_packets[15] = mishap(xbees, "silence", "b")
    with xbees.testbed().open() as rig:
        (result,) = attempt_round(rig.radio("a"), [rig.radio("b")], 20, token=1)
    assert result.count(Outcome.LOST) == 0
    assert set(result.outcome[15:]) == {Outcome.NOT_MEASURED}
    assert result.received >= 8  # the last few may still have been on their way to the tally
    assert "'b' stopped answering" in result.failure


@pytest.mark.parametrize(("product", "mode"), [("s1-pro", 0), ("s1-pro", 1), ("zigbee", 1)])
@pytest.mark.parametrize("victim", ["a", "b"])
def test_a_reset_is_noticed_and_the_settings_return(cli, xbees, victim, product, mode):
    xbees.pair(product, AP=mode)[0].faults.after_packets[20] = mishap(xbees, "reset", victim)
    for options in xbees.options.values():
        options |= {"channel": 20, "power_level": 0}
    xbees.write()
    outcome = cli("link", "a", "b", "--packets", 60, "--json")
    result, level_dbm = outcome.json, {"s1-pro": -50, "zigbee": -65}[product]  # at PL 0
    assert (result["sent"], result["received"], result["rssi_dbm"]) == (60, 60, level_dbm)
    assert f"radio '{victim}' was reset" in outcome.err


def test_a_survey_resumes_after_an_unplug_and_holds_no_false_loss(cli, xbees, monkeypatch):
    xbees.pair()[0].faults.after_packets[30] = mishap(xbees, "unplug", "b")
    xbees.write()
    Path("site.toml").write_text(SITE)
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n" * 20))
    broken = cli("survey")
    assert broken.status == 3
    assert "radio 'b'" in broken.err
    (run,) = relaybench.runs("runs.db")
    assert 40 <= run.sent == run.received < 120

    resumed = cli("survey", "--resume", "--json").json
    assert [resumed[key] for key in ("run", "links", "sent", "received")] == [1, 6, 120, 120]
