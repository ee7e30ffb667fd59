"""`--simulate`, from testbeds that name real ports."""

import shutil
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[4] / "examples" / "xbee"


def test_the_whole_loop_from_the_example(cli):
    shutil.copytree(EXAMPLE, ".", dirs_exist_ok=True)
    survey = cli("survey", "--simulate", "--packets", 10, "--json").json
    assert survey["simulated"]
    assert survey["radios"]["base"]["model"] == "XBee-PRO S1 802.15.4"
    assert 2 < cli("fit", "--kind", "single", "--json").json["exponent"] < 4
    plan = cli("plan", "--goal", "coverage", "--relays", 6, "--method", "greedy", "--json").json
    links = cli("verify", "--simulate", "--json").json["links"]
    assert len(links) == len(plan["links"]) > 0
    assert sum(link["verdict"] == "pass" for link in links) >= 0.7 * len(links)


@pytest.mark.parametrize("twin", ["s2c-pro", "zigbee", "digimesh"])
def test_a_far_end_and_a_relay_host_have_twins(cli, twin):
    Path("testbed.toml").write_text(f"""
        [radios]
        a = {{ driver = "xbee", port = "COM3", twin = "{twin}", channel = 15 }}
        r = {{ driver = "xbee", via = "a", address = "0013A20041527E10", runs_relay = true }}
        b = {{ driver = "xbee", port = "COM4", twin = "{twin}", channel = 15 }}
        far = {{ driver = "xbee", via = "a", address = "0013A200 41527E11" }}
    """)
    link = cli("link", "far", "a", "--simulate", "--packets", 5, "--json").json
    assert (link["received"], link["delivery_kind"], link["simulated"]) == (5, "round trip", True)
    assert cli("transfer", "testbed.toml", "a", "r", "b", "--simulate", "--json").json["intact"]


def test_a_pair_that_a_replayed_file_lacks_is_not_measured(cli):
    Path("links.csv").write_text(
        "tx,rx,tx_x_m,tx_y_m,rx_x_m,rx_y_m,rssi_dbm\na,b,0,0,30,0,-61\nb,c,30,0,60,0,-70\n"
    )
    radios = "".join(f'[radios.{name}]\ndriver = "xbee"\nport = "COM3"\n' for name in "abc")
    Path("testbed.toml").write_text(radios + '[medium]\nreplay = "links.csv"\n')
    assert cli("link", "a", "b", "--simulate", "--json").json["received"] == 100
    unknown = cli("link", "a", "c", "--simulate", "--json").json
    assert (unknown["sent"], unknown["not_measured"]) == (0, 100)
