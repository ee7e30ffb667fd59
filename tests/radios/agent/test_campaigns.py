"""Surveys and transfers across agents, undisturbed and disturbed."""

from pathlib import Path
from threading import Thread

import numpy as np
import pytest

import relaybench
from radios.traffic.rounds import run_round
from relaybench.fieldwork import radio_group
from relaybench.files.testbed import read_testbed
from relaybench.store.runs import Run
from sitemodel.readings import Outcome
from tests.radios.drivers.xbee.benches import XBees
from tests.relaybench.records import records
from tests.relaybench.workspaces import IDEAL, write_site, write_testbed

MEDIUM = "seed = 5\nexponent = 3.2"


def write_points(count):
    points = np.random.default_rng(0).uniform(0, 200, (count, 2)).round(1).tolist()
    write_site(f"[survey]\npoints = {points}")


def write_controller(*tables, medium=MEDIUM):
    Path("testbed.toml").write_text("".join(tables) + f"[medium]\n{medium}\n")


def in_one_process(cli, radios, *flags):
    write_testbed(MEDIUM, radios, "local.toml")
    assert cli("survey", "--testbed", "local.toml", "--store", "local.db", *flags).status == 0
    return records("local.db")


@pytest.fixture
def after_round(monkeypatch):
    """Do something once, when so many rounds have been stored."""

    def install(count, action):
        add_round, stored = Run.add_round, []

        def adding(*arguments):
            add_round(*arguments)
            stored.append(1)
            if len(stored) == count:
                action()

        monkeypatch.setattr(Run, "add_round", adding)
        monkeypatch.setattr(radio_group, "_ROUNDS_AT_ONCE", count)

    return install


def test_twenty_agents_and_a_hundred_radios_record_what_one_process_does(cli, start_agent):
    agents = [start_agent(f"h{h}", [f"r{h}-{n}" for n in range(5)]) for h in range(20)]
    write_points(100)
    write_controller(*(agent.tables() for agent in agents))
    assert cli("survey", "--packets", 3, "--json").json["links"] == 9900
    stored = records("runs.db")
    assert stored == in_one_process(cli, [r for a in agents for r in a.radios], "--packets", 3)
    assert 0 < sum(link["received"] for link, _ in stored) < 3 * 9900


def test_local_and_remote_radios_mix_and_are_moved_and_retuned(cli, start_agent):
    write_points(5)
    write_controller('[radios.a]\ndriver = "sim"\n', start_agent("one", "bc").tables())
    flags = "--power", 0, "--power", 9, "--channel", 11, "--channel", 26, "--packets", 4
    assert cli("survey", *flags).status == 0
    assert records("runs.db") == in_one_process(cli, "abc", *flags)


def test_a_round_too_long_for_one_message_is_the_same_too(cli, start_agent):
    write_site("[survey]\npoints = [[0, 0], [90, 0]]")
    write_controller(start_agent("one", "ab").tables())
    assert cli("survey", "--packets", 14_000).status == 0
    assert records("runs.db") == in_one_process(cli, "ab", "--packets", 14_000)


def test_the_agents_testbed_may_place_the_radios_and_describe_the_ground(cli, start_agent):
    extra = f"position_m = [100, 0]\n[medium]\nexponent = 2\n{IDEAL}"
    Path("testbed.toml").write_text(start_agent("one", "ab", extra=extra).tables())
    assert cli("link", "a", "b", "--json").json["rssi_dbm"] == round(18 - 40.05 - 40)
    write_controller(Path("testbed.toml").read_text(), medium="exponent = 3")
    assert "same [medium]" in cli("link", "a", "b").err


def test_a_killed_agent_costs_only_its_own_links_and_resume_measures_them(
    cli, start_agent, after_round
):
    steady, doomed = start_agent("one", "abc"), start_agent("two", "de")
    write_points(5)
    write_controller(steady.tables(), doomed.tables(keys="lease_s = 4"))
    whole = in_one_process(cli, "abcde")
    after_round(2, doomed.process.kill)
    outcome = cli("survey")
    assert (outcome.status, doomed.address in outcome.err) == (3, True)
    for (link, packets), undisturbed in zip(records("runs.db"), whole, strict=True):
        if link["round"] >= 2 and {link["tx"], link["rx"]} & {"d", "e"}:
            assert {outcome for _, outcome, _, _ in packets} == {Outcome.NOT_MEASURED}
        else:
            assert (link, packets) == undisturbed
    assert "unfinished" in cli("runs").out
    doomed.start()
    write_controller(steady.tables(), doomed.tables())
    assert cli("survey", "--resume").status == 0
    assert records("runs.db") == whole
    assert "unfinished" not in cli("runs").out


def test_an_agent_that_is_restarted_in_time_is_taken_up_with_its_settings(
    cli, start_agent, after_round
):
    agent = start_agent("one", "ab")
    write_points(4)
    write_controller(agent.tables())
    flags = "--power", 3, "--channel", 20
    whole = in_one_process(cli, "ab", *flags)
    after_round(3, lambda: (agent.process.kill(), agent.start()))
    assert cli("survey", *flags).status == 0
    assert records("runs.db") == whole


def test_a_connection_cut_for_ten_seconds_loses_and_repeats_nothing(cli, start_agent, start_proxy):
    """The cut comes just after an order to send has passed, so its reply is what is lost."""
    with XBees() as xbees:
        xbees.pair()
        driver = 'driver = "xbee"\nport = "{}"\nguard_time_s = 0.05'
        agents = [start_agent(r, r, driver=driver.format(xbees.options[r]["port"])) for r in "ab"]
        proxy, cuts = start_proxy(agents[0]), []
        proxy.tap = lambda data: b'"probe"' in data and not cuts and cuts.append(proxy.cut(10))
        Path("testbed.toml").write_text(
            agents[0].tables(proxy.address, "position_m = [0, 0]")
            + agents[1].tables(keys="position_m = [10, 0]")
        )
        write_site("[survey]\npoints = [[0, 0], [10, 0]]")
        assert cli("survey").status == 0
    assert len(cuts) == 1
    stored = [(k["tx"], k["sent"], k["received"], k["duplicates"]) for k, _ in records("runs.db")]
    assert stored == [("a", 20, 20, 0), ("b", 20, 20, 0)]


def test_an_unplugged_radio_is_named_and_a_far_end_is_reached(cli, start_agent):
    with XBees() as xbees:
        xbees.add("near")
        xbees.add("far", via="near")
        xbees.write("host.toml")
        with relaybench.agent("host.toml", listen="127.0.0.1:0") as address:
            table = f'driver = "agent"\naddress = "{address}"\n'
            Path("testbed.toml").write_text(
                f'[radios.a]\n{table}radio = "near"\n[radios.b]\n{table}radio = "far"\n'
            )
            result = relaybench.link("a", "b", packets=5)
            assert (result.received, result.level, result.delivery_kind) == (5, -42, "round trip")
            with read_testbed(Path("testbed.toml")).open() as rig:
                near, far = rig.radios("a", "b")
                xbees.emulator.unplug("near")
                with pytest.raises(relaybench.RadioError, match="radio 'a'"):
                    run_round(near, [far], 20, token=1)


def test_a_listener_unplugged_in_a_round_ends_it_early_and_is_no_radio_loss(cli):
    with XBees() as xbees:
        xbees.pair()
        xbees.write("host.toml")
        sent, fates = [], xbees.medium.fates

        def counting(*arguments):
            sent.append(1)
            if len(sent) == 10:
                Thread(target=xbees.emulator.unplug, args="b").start()
            return fates(*arguments)

        with relaybench.agent("host.toml", listen="127.0.0.1:0") as address:
            table = f'driver = "agent"\naddress = "{address}"\nposition_m = '
            write_controller(f"[radios.a]\n{table}[0, 0]\n[radios.b]\n{table}[10, 0]\n")
            write_site("[survey]\npoints = [[0, 0], [10, 0]]")
            xbees.medium.fates = counting
            outcome = cli("survey", "--packets", 5000)
    assert (outcome.status, "radio 'b'" in outcome.err) == (3, True)
    ((link, _),) = records("runs.db")
    assert link["sent"] == link["received"] < len(sent) < 5000


def test_a_relay_on_an_agent_forwards_and_the_network_is_not_in_the_rate(
    cli, start_agent, start_proxy
):
    places = {"a": 0, "b": 130, "c": 260}
    agents = {name: start_agent(name, name) for name in places}
    slow = start_proxy(agents["a"])
    slow.delay_s = 0.02
    medium = f"exponent = 3.3\n{IDEAL}"
    write_controller(
        *(
            agents[r].tables(slow.address if r == "a" else None, f"position_m = [{x}, 0]")
            for r, x in places.items()
        ),
        medium=medium,
    )
    data = bytes(range(256)) * 60
    assert relaybench.transfer(data, "ac").satisfaction < 10
    relayed = relaybench.transfer(data, "abc", reliable=True)
    assert relayed.copy == data
    assert relayed.transmit_rate_bps == pytest.approx(250e3 * 83 / 117, rel=0.02)


def test_a_rehearsal_calls_no_agent(cli):
    table = 'driver = "agent"\naddress = "127.0.0.1:0"\n'
    Path("testbed.toml").write_text(f"[radios.a]\n{table}[radios.b]\n{table}")
    assert cli("link", "a", "b", "--simulate", "--json").json["received"] == 100
