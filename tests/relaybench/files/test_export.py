import csv
import math
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
from pyproj import Geod, Transformer
from python_calamine import CalamineWorkbook

from relaybench import InputError, export
from relaybench.files.gis.formats import read_features
from relaybench.workflows.inputs import load_measurements, load_site
from sitemodel.measurements import Measurements
from tests.relaybench.reporting.orchard import NAMES, orchard_plan, write_orchard
from tests.relaybench.workspaces import POINTS, write_testbed


def assert_same_rows(read, own):
    for field in fields(Measurements):
        found, wanted = getattr(read, field.name), getattr(own, field.name)
        if isinstance(wanted, np.ndarray):
            np.testing.assert_array_equal(found, wanted, field.name)
    assert (read.unit, read.simulated, read.origin) == (own.unit, own.simulated, own.origin)


@pytest.mark.parametrize("origin", ["", "origin = { lat = 70, lon = 179.999 }"])
@pytest.mark.parametrize("suffix", ["csv", "tsv"])
def test_a_store_reads_back_as_the_same_measurements(cli, origin, suffix):
    far = POINTS.replace("[90, 70]", "[2900, 70]")
    Path("site.toml").write_text(f"[area]\nsize_m = [3000, 200]\n{origin}\n{far}")
    write_testbed(radios=('"=1+1"', "b"))
    cli("survey")
    assert cli("export", "runs.db", "-o", f"packets.{suffix}").status == 0
    own = load_measurements("runs.db")
    assert 0 < own.received.sum() < own.sent.sum()
    assert_same_rows(load_measurements(f"packets.{suffix}"), own)
    assert Path(f"packets.{suffix}").read_text().count("'=1+1") == len(own)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("unit", ["dBm", "dBFS"])
def test_batches_read_back(tmp_path, suffix, unit):
    own = Measurements.of(
        [-60.25, np.nan, np.nan, 0, -70],
        tx=[*NAMES, "'=2", "{=3}"],
        taped_m=[1, 2, 3, 4, 5],
        sent=[10, 10, 0, 1, 1],
        received=[9, 0, 0, 1, 1],
        saturated=[0, 0, 0, 1, 0],
        raw_delivery=[1, 1, 1, 1, 0],
        unit=unit,
    )
    export(own, tmp_path / f"out.{suffix}")
    assert_same_rows(load_measurements(tmp_path / f"out.{suffix}"), own)


@pytest.mark.parametrize("suffix", ["geojson", "kmz", "gpx"])
def test_measurements_on_a_map_are_pooled_by_link(tmp_path, suffix):
    own = Measurements.of(
        [-60, -62, np.nan, -80], tx="a&b", tx_xy_m=[0, 0], rx_xy_m=[[30, 40]] * 3 + [[0, 90]]
    )
    export(replace(own, origin=orchard_plan().origin), tmp_path / f"out.{suffix}")
    read = load_measurements(tmp_path / f"out.{suffix}")
    assert (read.level.tolist(), read.sent.tolist(), read.received.tolist()) == (
        [-61, -80],
        [3, 1],
        [2, 1],
    )
    assert read.distance_m.tolist() == pytest.approx([50, 90], abs=0.001)
    assert read.tx.tolist() == ["a&b", "a&b"]


def test_the_deployment_sheet_places_each_node_and_keeps_names_as_text(cli):
    write_orchard()
    cli("export", "plan.json", "-o", "sheet.csv")
    cli("export", "plan.json", "-o", "sheet.xlsx")
    rows = {row["id"]: row for row in csv.DictReader(Path("sheet.csv").read_text().splitlines())}
    relay = rows["'=1+1"]
    bearing, _, distance_m = Geod(ellps="WGS84").inv(
        float(relay["lon"]), float(relay["lat"]), 11.35, 48.21
    )
    assert (bearing % 360, distance_m) == pytest.approx(
        (float(relay["parent_bearing_deg"]), 100), abs=0.5
    )
    assert [row["verdict"] for row in rows.values()] == [
        "",
        "pass",
        "fail",
        "marginal",
        "not measured",
    ]
    names = [
        row[0] for row in CalamineWorkbook.from_path("sheet.xlsx").get_sheet_by_index(0).to_python()
    ]
    assert set(NAMES) < set(names)


def test_a_plan_on_a_map_carries_its_verdicts(cli):
    write_orchard()
    cli("export", "plan.json", "-o", "plan.kml")
    links = {
        f.name: f.properties["verdict"]
        for f in read_features(Path("plan.kml"))
        if f.folder == "links"
    }
    assert (len(links), links["=1+1 - base"]) == (4, "pass")


def test_coverage_is_the_models_level_at_the_right_place_on_the_globe(cli):
    write_orchard()
    assert cli("export", "site.toml", "-o", "cover.tif", "--cell", "1").status == 0
    lon, lat, _ = Geod(ellps="WGS84").fwd(11.35, 48.21, 60, 200)
    with rasterio.open("cover.tif") as raster:
        place = Transformer.from_crs(4326, raster.crs, always_xy=True).transform(lon, lat)
        level, sigma_db, chance = next(raster.sample([place]))
        assert raster.descriptions[0] == "level_dbm"
        assert np.isnan(next(raster.sample([(230, 20)]))).all()
    assert level == pytest.approx(10 - 40.05 - 24 * math.log10(200), abs=0.05)
    assert (sigma_db, chance) == pytest.approx(
        (4, math.erfc((-80 - level) / 4 / 2**0.5) / 2), rel=1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("plan.json -o plan.shp", ".geojson"),
        ("plan.json -o plan.toml", "only a site"),
        ("log.csv -o log.csv", "is an input"),
        ("log.csv -o log.kml", "no positions"),
        ("log.csv -o log.tif", "relaybench fit"),
        ("log.csv -o out.csv --run 2", "not a run store"),
        ("log.csv -o out.csv --column rssi", "rssi_dbm=Signal"),
        ("log.csv -o out.csv --column rsi=2", "no such column"),
        ("log.csv -o out.csv --fixed north", "51.06,3.71"),
        ("site.toml -o out.tif --cell 0.01", "limit"),
    ],
)
def test_what_cannot_be_exported_is_refused_and_nothing_is_written(cli, arguments, cause):
    write_orchard()
    Path("log.csv").write_text("distance_m,rssi_dbm\n1,-40\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    outcome = cli("export", *arguments.split())
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_plan_in_metres_takes_its_origin_from_the_site(cli):
    write_orchard()
    plan = replace(orchard_plan(), origin=None)
    with pytest.raises(InputError, match="origin"):
        export(plan, "plan.gpx")
    export(plan, "plan.gpx", site=load_site("site.toml"))
    assert read_features(Path("plan.gpx"))[0].geometry.coords[0] == (11.35, 48.21)
