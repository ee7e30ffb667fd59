"""What a fit takes from its inputs, and what it refuses."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import relaybench
from benchmarks.planted import LEVEL_AT_1M_DBM, line_dbm, packets, spread_paths
from relaybench import InputError, Measurements
from relaybench.workflows.inputs import load_measurements, load_model, load_site, load_testbed
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.paths import Paths
from tests.relaybench.workspaces import IDEAL, POINTS, write_site, write_testbed

OLD_EXPORT = Path(__file__).parents[1] / "released/v1/store.csv"


def planted(exponent, origin=None, **columns):
    rng = np.random.default_rng(exponent)
    paths = spread_paths(rng, 30)
    return replace(packets(paths, line_dbm(paths, exponent), rng, **columns), origin=origin)


def exponent(*inputs, **options):
    return round(relaybench.fit(*inputs, plain=True, **options).exponent, 2)


def change(store, sql):
    with closing(sqlite3.connect(store)) as connection, connection:
        connection.execute(sql)


@pytest.fixture
def surveyed(cli):
    """Two stores of the site 'farm': exponent 2 in a.db, and 3 in b.db."""
    write_site(POINTS)
    Path("site.toml").write_text('name = "farm"\n' + Path("site.toml").read_text())
    for store, n in (("a.db", 2), ("b.db", 3)):
        write_testbed(f"{IDEAL}exponent = {n}\nwhole_db = false")
        assert cli("survey", "--packets", 2, "--store", store).status == 0
    return cli


@pytest.mark.parametrize("mark", ["last_hop", "verification"])
def test_marked_rows_are_left_out_and_that_is_said(caplog, mark):
    assert exponent(planted(3), planted(2, **{mark: True})) == 3
    assert "30 rows are left out" in caplog.text
    with pytest.raises(InputError, match=mark):
        exponent(planted(2, **{mark: True}))


def test_a_replay_leaves_out_a_routers_levels(cli):
    relaybench.export(Measurements.join([planted(3), planted(2, last_hop=True)]), "links.csv")
    write_testbed('replay = "links.csv"')
    assert load_testbed("testbed.toml").replay.level.tolist() == planted(3).level.tolist()


def test_verifications_alone_are_refused(surveyed):
    change("a.db", "UPDATE runs SET kind = 'verify'")
    surveyed("export", "a.db", "-o", "a.csv")
    for source in ("a.db", "a.csv"):
        with pytest.raises(InputError, match="come from a verification"):
            exponent(source)
        with pytest.raises(InputError, match="come from a verification"):
            relaybench.scout("site.toml", "testbed.toml", links=5, earlier=[source])
    assert exponent("a.csv", "b.db") == 3


def test_an_export_without_the_mark_shows_its_verification_by_its_places():
    stored = load_measurements(OLD_EXPORT.with_suffix(".db"))
    assert 0 < stored.verification.sum() < len(stored)
    np.testing.assert_array_equal(load_measurements(OLD_EXPORT).verification, stored.verification)


def test_a_run_given_twice_counts_once(surveyed):
    shutil.copy("a.db", "part.db")
    change("part.db", "DELETE FROM links WHERE id > 5")
    surveyed("export", "a.db", "-o", "a.csv")
    assert relaybench.fit("part.db", "a.db", "a.csv", plain=True).fit.rows_used == 24
    assert relaybench.fit("a.db", "b.db", plain=True).fit.rows_used == 48


def test_sites_of_different_names(surveyed, caplog):
    change("b.db", "UPDATE runs SET site = 'wood'")
    with pytest.raises(InputError, match=r"'farm'; 'wood'.*--site.*--pool-sites"):
        exponent("a.db", "b.db")
    assert exponent("a.db", "b.db", site="site.toml") == 2
    assert exponent("b.db", site="site.toml") == 3
    pooled = surveyed("fit", "a.db", "b.db", "--plain", "--pool-sites", "--json")
    assert pooled.json["exponent"] == pytest.approx(2.5, abs=0.01)


def test_sites_far_apart(cli):
    here, next_field, far = Origin(48, 11), Origin(48.01, 11), Origin(49, 11)
    assert exponent(planted(3, here), planted(3, next_field)) == 3
    with pytest.raises(InputError, match=r"2 sites: near 48\.00.*near 49\.00"):
        exponent(planted(3, here), planted(2, far))
    Path("site.toml").write_text("[area]\nsize_m = [500, 500]\norigin = { lat = 49, lon = 11 }")
    assert exponent(planted(3, here), planted(2, far), site="site.toml") == 2


def test_bands_in_stores_and_tables(surveyed):
    change("a.db", "UPDATE links SET frequency_hz = 433.92e6")
    change("b.db", "UPDATE links SET frequency_hz = 868.1e6 + id % 3 * 2e5")
    surveyed("export", "b.db", "-o", "b.csv")
    with pytest.raises(InputError, match=r"433\.92 MHz and 868\.1 to 868\.5 MHz.*--band"):
        exponent("a.db", "b.db")
    with pytest.raises(InputError, match="nothing was measured at 915 MHz"):
        exponent("a.db", "b.db", band_mhz=915)
    for band, wanted in (("433", 2), ("868", 3), ("868-868.4", 3)):
        found = surveyed("fit", "a.db", "b.csv", "--plain", "--band", band, "--json").json
        assert found["exponent"] == pytest.approx(wanted, abs=0.01)
    write_site("[model]\nfrequency_hz = 868e6")
    assert exponent("a.db", "b.db", site="site.toml") == 3


@pytest.mark.parametrize("mhz", [(2405, 2480), (902.3, 927.5), (5180, 5825)])
def test_the_channels_of_one_band_pool(mhz):
    parts = [planted(3, frequency_hz=each * 1e6) for each in mhz]
    assert relaybench.fit(*parts, plain=True).fit.rows_used == 60


def over_channels(spread_db, floor_dbm, blocked=()):
    rng = np.random.default_rng(1)
    paths = spread_paths(rng, 300)
    level = line_dbm(paths, 3) + rng.normal(0, 2, 300)
    return [
        packets(
            paths,
            level + rng.normal(0, spread_db, 300) - 200 * (channel in blocked),
            rng,
            each=10,
            fading_db=1,
            floor_dbm=floor_dbm,
            frequency_hz=2.405e9 + 5e6 * channel,
        )
        for channel in range(8)
    ]


def test_channels_that_faded_out_lower_their_links_level():
    model = relaybench.fit(*over_channels(7, floor_dbm=-100), kind="single")
    nothing_lost = relaybench.fit(*over_channels(7, floor_dbm=-300), kind="single")
    assert model.exponent == pytest.approx(nothing_lost.exponent, abs=0.06)
    assert model.level(Paths.of_length(400)) == pytest.approx(LEVEL_AT_1M_DBM - 78.06, abs=0.8)
    assert not any("interference" in each for each in model.fit.warnings)


def test_a_model_with_silent_channels_has_its_scatter_and_can_be_read_back(tmp_path):
    relaybench.fit(*over_channels(7, floor_dbm=-100), kind="single", output=tmp_path / "m.json")
    model = load_model(tmp_path / "m.json")
    planted_db = np.sqrt(2**2 + 7**2 + 1**2)
    assert model.predict(Paths.of_length(100)).sigma_db == pytest.approx(planted_db, abs=1.5)
    assert model.fit.cv_rmse_db == pytest.approx(planted_db, abs=1.5)


def test_a_blocked_channel_lowers_delivery_and_not_the_level():
    model = relaybench.fit(*over_channels(2, floor_dbm=-100, blocked=(0, 7)), kind="single")
    assert model.level(Paths.of_length(100)) == pytest.approx(LEVEL_AT_1M_DBM - 60, abs=0.5)
    assert model.delivery.ceiling == pytest.approx(6 / 8, abs=0.02)
    assert any("2405, 2440 MHz" in each for each in model.fit.warnings)


@pytest.mark.parametrize(
    ("keys", "loss_db"),
    [("", 40.05), ("frequency_hz = 915e6", 31.676), ("frequency_hz = 9e8\nloss_at_1m_db = 45", 45)],
)
def test_a_written_model_has_its_bands_loss_at_1_m(cli, keys, loss_db):
    write_site(f'[model]\nkind = "exponent"\nexponent = 2\nthreshold_dbm = -90\n{keys}')
    level = load_site("site.toml").model.level(Paths.of_length(1), 0)
    assert level == pytest.approx(-loss_db, abs=0.001)


def test_a_scout_does_not_start_from_another_sites_runs(surveyed):
    change("a.db", "UPDATE runs SET site = 'wood'")
    users = "users = [[120, 60], [200, 150]]\n[model]\nthreshold_dbm = -85\n[plan]\nrelays = 1"
    write_site(users)
    model = relaybench.scout("site.toml", "testbed.toml", links=8, store="a.db").model
    assert model.fit.rows_used <= 8 * 2 * 20
    assert model.fit.sources == ("a.db",)
