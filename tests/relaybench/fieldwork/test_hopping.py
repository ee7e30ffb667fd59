"""Which channels `survey` and `scout` use."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from radios.drivers.sim import SimRadio
from radios.radio import Settings
from tests.relaybench.workspaces import write_site, write_testbed

PAIR = "[survey]\npoints = [[0, 0], [10, 0]]\n"
CHANGE = '[change]\nkind = "reinstall"\n'
RELEASED = Path(__file__).parents[2] / "released/v1/store.db"


def stored(column):
    with closing(sqlite3.connect("runs.db")) as store:
        return store.execute(f"SELECT {column} FROM links").fetchall()


def channels_in_store():
    return sorted({round((hz - 2350e6) / 5e6) for (hz,) in stored("frequency_hz")})


@pytest.mark.parametrize(
    ("change", "keys", "flags", "channels"),
    [
        (CHANGE, 'driver = "sim"', [], [12, 16, 19, 23]),
        (CHANGE, 'driver = "sim"', ["--channel", 20], [20]),
        (CHANGE, 'driver = "sim"\nchannel = 15', [], [15]),
        ("", 'driver = "sim"', [], [12]),
        ('[change]\nkind = "none"', 'driver = "sim"', [], [12]),
        (CHANGE, 'driver = "xbee"\nport = "unused"', ["--simulate"], [12, 16, 19, 23]),
    ],
)
def test_radios_hop_if_links_change_and_nothing_fixes_their_channel(
    cli, change, keys, flags, channels
):
    write_site(PAIR + change)
    Path("testbed.toml").write_text(f"[radios.a]\n{keys}\n[radios.b]\n{keys}\n")
    assert cli("survey", "--packets", 1, *flags).status == 0
    assert channels_in_store() == channels
    assert stored("received") == [(1,)] * 2 * len(channels)


@pytest.mark.parametrize(("offered", "channels"), [((12, 16, 23), [12, 16, 23]), ((12,), [12])])
def test_a_channel_that_one_radio_lacks_is_left_out(cli, monkeypatch, offered, channels):
    apply = SimRadio.apply

    def limited(radio, settings):
        lacking = radio.describe().name == "b" and settings.channel not in offered
        return apply(radio, Settings() if lacking else settings)

    monkeypatch.setattr(SimRadio, "apply", limited)
    write_site(PAIR + CHANGE)
    write_testbed()
    assert cli("survey", "--packets", 1).status == 0
    assert channels_in_store() == channels
    assert stored("received") == [(1,)] * 2 * len(channels)


def write_replay(*megahertz):
    rows = "".join(f"0,0,10,0,{mhz}e6,-60\n10,0,0,0,{mhz}e6,-60\n" for mhz in megahertz)
    Path("links.csv").write_text("tx_x_m,tx_y_m,rx_x_m,rx_y_m,frequency_hz,rssi_dbm\n" + rows)
    write_testbed('replay = "links.csv"')


@pytest.mark.parametrize(
    ("megahertz", "channels"), [((2405, 2415, 2480), [11, 13, 26]), ((2480,), [12])]
)
def test_a_replay_is_measured_on_the_channels_that_it_tells_apart(cli, megahertz, channels):
    write_site(PAIR + CHANGE)
    write_replay(*megahertz)
    assert cli("survey", "--packets", 1).status == 0
    assert channels_in_store() == channels


def test_a_channel_that_a_replay_lacks_is_named(cli):
    write_site(PAIR)
    write_replay(2405, 2415)
    said = " ".join(cli("survey", "--channel", 11, "--channel", 12).err.split())
    assert "on channel 12, since the replayed file holds only 11, 13" in said


@pytest.mark.parametrize(
    ("change", "flags", "channels"),
    [("", ["--channel", 11, "--channel", 26], [11, 26]), (CHANGE, [], [12, 16, 19, 23])],
)
def test_a_scout_measures_every_channel_at_each_stop(cli, change, flags, channels):
    places = "users = [[60, 0], [0, 90], [80, 70]]\ncandidates = [[30, 10], [20, 50]]\n"
    write_site(f"{places}[model]\nthreshold_dbm = -85\n[plan]\nrelays = 1\n{change}")
    write_testbed()
    cli("scout", "--links", 3, "--packets", 2, *flags)
    assert channels_in_store() == channels
    assert len(set(stored("stop"))) == 3
    assert len(stored("stop")) == 3 * 2 * len(channels)


def test_a_run_begun_before_the_medium_had_its_newer_keys_resumes(cli):
    write_site(PAIR)
    write_testbed()
    cli("survey")
    with closing(sqlite3.connect("runs.db")) as store, store:
        job = json.loads(store.execute("SELECT job FROM runs").fetchone()[0])
        with closing(sqlite3.connect(f"{RELEASED.as_uri()}?immutable=1", uri=True)) as old:
            keys = json.loads(old.execute("SELECT job FROM runs").fetchone()[0])["medium"]
        job["medium"] = {key: job["medium"][key] for key in keys}
        store.execute("UPDATE runs SET job = ?", [json.dumps(job)])
    assert cli("survey", "--resume").status == 0
    write_testbed("foliage = {}")
    assert "medium.foliage" in cli("survey", "--resume").err
