"""Rounds, sweeps over settings, the duty cycle, and radios that die."""

import itertools
import re
from collections import Counter, defaultdict
from pathlib import Path

import pytest

from radios.drivers.sim import SimRadio
from sitemodel.errors import RadioError
from sitemodel.readings import Outcome
from tests.relaybench.records import records
from tests.relaybench.workspaces import IDEAL, POINTS, write_site, write_testbed


@pytest.fixture
def workspace(cli):
    write_site(POINTS)
    write_testbed(IDEAL + "exponent = 2\nwhole_db = false", "abcd")
    return cli


@pytest.fixture
def transmissions(monkeypatch):
    """For each radio, when each of its packets began and ended."""
    spans, send = defaultdict(list), SimRadio.send

    def timed(radio, *arguments):
        started_s = radio._clock.now_s()
        send(radio, *arguments)
        spans[radio.describe().name].append((started_s, radio._clock.now_s()))
        return True

    monkeypatch.setattr(SimRadio, "send", timed)
    return spans


@pytest.fixture
def unplug(monkeypatch, transmissions):
    """Radios are dead while the count of packets that anyone has sent lies in a range."""

    def install(names, during):
        def require_open(radio):
            if radio._name in names and sum(map(len, transmissions.values())) in during:
                raise RadioError(f"radio '{radio._name}' was unplugged.")

        monkeypatch.setattr(SimRadio, "_require_open", require_open)

    return install


def test_all_pairs_of_four_radios_take_four_rounds(workspace, transmissions):
    assert workspace("survey", "--json").json["links"] == 12
    assert [len(spans) for spans in transmissions.values()] == [20] * 4


def test_each_link_is_measured_at_each_power_on_each_channel(workspace):
    outcome = workspace("survey", "--power", 0, "--power", 10, "--channel", 11, "--channel", 26)
    assert "at 4 settings" in outcome.err
    links = records("runs.db")
    settings = Counter((link["tx_power_dbm"], link["frequency_hz"]) for link, _ in links)
    assert settings == {(dbm, hz): 12 for dbm in (0, 10) for hz in (2.405e9, 2.48e9)}
    ten_metres = [(k, p) for k, p in links if {k["tx_x_m"], k["rx_x_m"]} == {0, 10}]
    levels = {
        round(p[0][2] - k["tx_power_dbm"], 2)
        for k, p in ten_metres
        if not k["tx_y_m"] + k["rx_y_m"]
    }
    assert levels == {-60.05}


def test_a_channel_that_the_radios_lack_is_refused_before_anything_is_stored(workspace):
    outcome = workspace("survey", "--channel", 11, "--channel", 99)
    assert (outcome.status, "channel 99" in outcome.err) == (2, True)
    assert not Path("runs.db").exists()


def test_no_radio_exceeds_the_duty_cycle_and_the_estimate_knows_it(workspace, transmissions):
    flags = "--packets", 500, *(f"--power={dbm}" for dbm in range(8))
    minutes = [
        int(re.search(r"about (\d+) minutes", workspace("survey", *flags, *duty).err)[1])
        for duty in ((), ("--duty-cycle", 0.01))
        if not transmissions.clear()
    ]
    for spans in transmissions.values():
        starts_s = [start_s for start_s, _ in spans[::500]]
        on_air_s = sum(end_s - start_s for start_s, end_s in spans[:500])
        assert all(0.005 < on_air_s / (b - a) <= 0.01 for a, b in itertools.pairwise(starts_s))
    assert minutes[1] - minutes[0] == pytest.approx(spans[-1][1] / 60, abs=2)


@pytest.mark.parametrize(("duty", "cause"), [(5, "0.01 for 1 %"), (1e-6, "fewer --packets")])
def test_an_impossible_duty_cycle_is_refused(workspace, duty, cause):
    assert cause in workspace("survey", "--duty-cycle", duty).err


@pytest.mark.parametrize("death", [0, 10, 30, 50, 70])
def test_a_dead_radio_costs_only_its_own_links_and_is_no_radio_loss(workspace, unplug, death):
    workspace("survey", "--store", "whole.db")
    whole = records("whole.db")
    unplug("c", range(80 + death, 10_000))
    outcome = workspace("survey")
    assert (outcome.status, "'c' was unplugged" in outcome.err) == (3, True)
    for (link, packets), undisturbed in zip(records("runs.db"), whole, strict=True):
        assert (link, packets) == undisturbed or "c" in (link["tx"], link["rx"])
        assert Outcome.LOST not in {outcome for _, outcome, _, _ in packets}
    assert workspace("survey", "--resume").status == 3
    unplug("", ())
    assert workspace("survey", "--resume").status == 0
    assert records("runs.db") == whole


def test_a_radio_that_comes_back_makes_up_its_links_before_anyone_walks_on(workspace, unplug):
    unplug("d", range(10, 30))
    outcome = workspace("survey", "--json")
    assert (outcome.status, outcome.json["sent"], outcome.json["failed"]) == (0, 240, 0)


def test_with_two_radios_a_death_ends_the_survey_at_once(workspace, unplug, transmissions):
    write_testbed()
    unplug("b", range(10, 10_000))
    outcome = workspace("survey", "--packets", 1000)
    assert (outcome.status, "'b' was unplugged" in outcome.err) == (3, True)
    assert sum(map(len, transmissions.values())) < 20


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda: write_site(POINTS.replace("90", "91")), "the places to survey changed"),
        (lambda: write_site("[survey]\npoints = [[0, 0], [9, 9]]"), "was 6 and is now 1"),
        (lambda: write_testbed("seed = 9", "abcd"), "medium.seed was 1 and is now 9"),
        (lambda: write_testbed(IDEAL + "exponent = 2\nwhole_db = false", "abcde"), "radios.e"),
    ],
)
def test_resuming_onto_a_changed_site_or_testbed_says_what_changed(workspace, change, said):
    workspace("survey")
    change()
    outcome = workspace("survey", "--resume")
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err
