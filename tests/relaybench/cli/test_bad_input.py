from pathlib import Path

import pytest

from tests.relaybench.workspaces import write_site, write_testbed

AREA = "[area]\nsize_m = [100, 100]\n"
RADIOS = '[radios.a]\ndriver = "sim"\n[radios.b]\ndriver = "sim"\n'


def assert_refused(outcome, *words):
    assert (outcome.status, outcome.out) == (2, "")
    assert len(outcome.err.splitlines()) == 1
    for word in words:
        assert word in outcome.err


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("site.toml", "[aera]\nsize_m = [1, 1]", ["Did you mean 'area'"]),
        ("site.toml", AREA + "[nodes]\nbasis = [[1, 1]]", ["Did you mean 'bases'"]),
        ("site.toml", "[area]\nsize_ft = [300, 200]", ["size_ft", "metres", "size_m"]),
        ("site.toml", '[area]\nsize_m = ["300 ft", 200]', ["300 ft", "metres"]),
        ("site.toml", "[area]\nsize_m = [300 m, 200 m]", ["line 2", "no unit"]),
        ("site.toml", AREA + "[model]\nthreshold_db = -70", ["threshold_dbm"]),
        ("site.toml", AREA + "[model]\nrelay_power_dbm = 100", ["relay_power_dbm", "dBm"]),
        ("site.toml", AREA + "[lifetime]\nfrequency_hz = 2.4", ["frequency_hz", "hertz"]),
        ("site.toml", AREA + "[nodes]\nbases = [1, 1]", ["not a position"]),
        ("site.toml", AREA + "[nodes]\nbases = [{ lat = 120, lon = 4 }]", ["lat", "90"]),
        ("site.toml", "[area]\npolygon = [[0, 0], [9, 9], [9, 0], [0, 9]]", ["edges cross"]),
        ("site.toml", "version = 2\n" + AREA, ["Upgrade"]),
        ("testbed.toml", RADIOS.replace('"sim"', '"simm"'), ["Did you mean 'sim'"]),
        ("testbed.toml", RADIOS + "postion_m = [1, 1]", ["Did you mean 'position_m'"]),
        ("testbed.toml", RADIOS + "power_mw = 60", ["[radios.b]", "power_dbm"]),
        ("testbed.toml", RADIOS + "[medium]\nsead = 1", ["Did you mean 'seed'"]),
        ("testbed.toml", RADIOS + "[[medium.faults]]\nloss = 1", ["loss_db"]),
        ("testbed.toml", '[radios.a]\ndriver = "sim"', ["two radios"]),
    ],
)
def test_a_mistake_in_a_file_is_named_with_its_fix(cli, file, text, words):
    write_site()
    write_testbed()
    Path(file).write_text(text)
    assert_refused(cli("survey"), file, *words)
    assert not Path("runs.db").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["survey", "sight.toml"], ["sight.toml", "Did you mean 'site.toml'"]),
        (["survey", "--store", "site.toml"], ["not a run store"]),
        (["survey", "--radio", "a", "--radio", "bb"], ["no radio 'bb'", "Did you mean 'b'"]),
        (["link", "a", "c"], ["no radio 'c'", "a, b"]),
        (["runs"], ["runs.db", "no such"]),
        (["verify"], ["plan.json", "no such"]),
        (["verify", "site.toml"], ["not JSON"]),
    ],
)
def test_a_wrong_name_on_the_command_line_is_refused(cli, arguments, words):
    write_site()
    write_testbed()
    assert_refused(cli(*arguments), *words)
