"""Places from tables, Shapefiles and GeoPackages, as other programs export them."""

import json
import sqlite3
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyogrio import raw
from pyproj import Geod, Transformer

from relaybench import InputError
from relaybench.files import limits
from relaybench.files.gis import ogr
from relaybench.files.gis.formats import read_features
from relaybench.files.site import read_site

SAMPLES = Path(__file__).parent / "samples" / "sites"
LON, LAT = 21.6054, 44.3127
ORIGIN = f"origin = {{ lat = {LAT}, lon = {LON} }}"


@pytest.fixture(autouse=True)
def workspace(monkeypatch, tmp_path, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level("INFO")


def site_with(table, keys=("users",), origin=ORIGIN):
    Path("places.csv").write_text(table)
    nodes = "".join(f'{key} = "places.csv"\n' for key in keys)
    Path("site.toml").write_text(f"[area]\nsize_m = [2000, 1200]\n{origin}\n[nodes]\n{nodes}")
    return read_site(Path("site.toml"))


@pytest.mark.parametrize(
    ("sample", "name"), [("degrees-as-xy", "s0"), ("place-names", "Shed 0"), ("wkt-places", "s0")]
)
def test_reported_tables_give_their_users(sample, name, caplog):
    users = read_site(SAMPLES / f"{sample}-a.toml").users
    assert (len(users), users.ids[0]) == (15, name)
    assert users.xy_m[0] == pytest.approx([1314, 532], abs=0.1)
    assert "metres" not in caplog.text


def test_reported_role_column_and_shapefile():
    assert read_site(SAMPLES / "role-column-a.toml").bases.ids.tolist() == ["s0"]
    assert len(read_site(SAMPLES / "shapefile-a.toml").area.obstacles) == 1


@pytest.mark.parametrize(
    "table",
    [
        "X,Y\n21.61,44.32\n",
        "POINT_X;POINT_Y\n21,61;44,32\n21,62;44,315\n",
        "name,geometry\na,SRID=4326;POINT Z (21.61 44.32 90)\n",
        "wkt_geom\tname\nMultiPoint ((21.61 44.32))\ta\n",
    ],
)
def test_degrees_under_other_headings(table):
    bearing, _, away_m = Geod(ellps="WGS84").inv(LON, LAT, 21.61, 44.32)
    expected = away_m * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    assert site_with(table).users.xy_m[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("table", ["x,y\n21,44\n23.5,45\n", "x_m,y_m\n21.61,44.32\n21.62,44.31\n"])
def test_small_metres_stay_metres(table):
    assert site_with(table).users.xy_m[0] == pytest.approx([21.3, 44.2], abs=0.4)


@pytest.mark.parametrize(
    ("table", "origin", "told"),
    [
        ("X,Y\n21.6123,44.3212\n21.6222,44.3111\n", "", "look like degrees"),
        ("X,Y\n44.3212,21.6123\n44.3111,21.6222\n", ORIGIN, "swapped"),
        ("X,Y\n21.6123,44.3212\n0,0\n", ORIGIN, "row 3: no position"),
        ('WKT,name\nPOINT (21.61 44.32),a\n"LINESTRING (1 2, 3 4)",b\n', ORIGIN, "row 3: .*POINT"),
        ("WKT,name\nPOINT (548000 4906500),a\n", ORIGIN, "not degrees"),
        ("X,Y\n548000,4906500\n", ORIGIN, "look like UTM"),
    ],
)
def test_doubtful_positions_are_refused(table, origin, told):
    with pytest.raises(InputError, match=told):
        site_with(table, origin=origin)


@pytest.mark.parametrize("heading", ["role", "Type", "Node type"])
def test_each_key_takes_the_rows_of_its_role(heading):
    rows = "a,Gateway,1,1\nb,sensor,20,2\nc,,30,3\nd,Repeater,40,4\ne,pole,50,5\n"
    keys = ("bases", "users", "existing", "candidates")
    site = site_with(f"id,{heading},x_m,y_m\n{rows}", keys)
    assert ["".join(getattr(site, key).ids) for key in keys] == ["a", "bc", "d", "e"]


@pytest.mark.parametrize("roles", [("AP", "tag"), ("sensor", "sensor")])
def test_roles_that_name_no_base_are_warned_of(roles, caplog):
    site_with("role,x_m,y_m\n{},1,1\n{},20,2\n".format(*roles), ["bases"])
    assert any(each.levelname == "WARNING" and "bases" in each.message for each in caplog.records)


@pytest.mark.parametrize(
    ("headings", "ids"),
    [("name,Node ID", None), ("node_name,note", ["a 1", "a 2"]), ("node_name,Node ID", ["p", "q"])],
)
def test_names_come_from_the_column_that_tells_places_apart(headings, ids):
    table = f"{headings},x_m,y_m\na,p,1,1\na,q,20,2\n"
    if ids:
        assert site_with(table).users.ids.tolist() == ids
    else:
        with pytest.raises(InputError, match="two rows have the id 'a'"):
            site_with(table)


def write_layer(name, shapes, layer=None, **fields):
    """Write shapes, given in degrees, in UTM."""
    utm = Transformer.from_crs(4326, 32634, always_xy=True).transform
    wkb = shapely.to_wkb(shapely.transform(shapes, utm, interleaved=False))
    values, kind = [np.array(each) for each in fields.values()], shapes[0].geom_type
    raw.write(name, wkb, values, list(fields), layer=layer, crs="EPSG:32634", geometry_type=kind)


def write_farm(suffix):
    layers = {
        "outline": ([shapely.box(21.6, 44.3, 21.62, 44.32)], {}),
        "gateways": ([shapely.Point(21.61, 44.31)], {"NAME": ["Süd"]}),
        "sensors": (
            shapely.points([21.611, 21.612], 44.315),
            {"node_name": ["a", "b"], "height_m": [4, np.nan]},
        ),
    }
    for layer, (shapes, fields) in layers.items():
        write_layer("farm.gpkg" if suffix == "gpkg" else f"{layer}.shp", shapes, layer, **fields)
    if suffix == "zip":
        with zipfile.ZipFile("farm.zip", "w") as archive:
            archive.writestr("__MACOSX/farm/._sensors.shp", "junk")
            for part in [each for each in Path().iterdir() if each.stem in layers]:
                archive.write(part, f"farm/{part.name.upper()}")
    return Path(f"farm.{suffix}")


@pytest.mark.parametrize("suffix", ["gpkg", "zip"])
def test_layers_make_a_site(suffix):
    site = read_site(write_farm(suffix))
    assert (site.bases.ids.tolist(), site.users.ids.tolist()) == (["Süd"], ["a", "b"])
    assert site.users.height_m.tolist() == [4, 1.5]
    assert site.origin.to_degrees(site.users.xy_m)[1] == pytest.approx([44.315, 21.612], abs=1e-7)


@pytest.mark.parametrize(("part", "told"), [("prj", r"\.prj"), ("shx", r"\.shx")])
def test_a_shapefiles_missing_part_is_named(part, told):
    write_farm("zip")
    Path(f"sensors.{part}").unlink()
    with pytest.raises(InputError, match=rf"sensors\.shp: .*{told}"):
        read_features(Path("sensors.shp"))


@pytest.mark.parametrize("suffix", ["shp", "gpkg"])
def test_a_link_to_another_file_is_not_followed(suffix):
    source = f"<SrcDataSource>{write_farm('gpkg').resolve()}</SrcDataSource>"
    link = f'<OGRVRTDataSource><OGRVRTLayer name="sensors">{source}</OGRVRTLayer>'
    Path(f"link.{suffix}").write_text(f"{link}</OGRVRTDataSource>")
    with pytest.raises(InputError, match="its content is not"):
        read_features(Path(f"link.{suffix}"))


def test_a_geopackages_view_is_not_run():
    with closing(sqlite3.connect(write_farm("gpkg"))) as database:
        database.executescript(
            "ALTER TABLE sensors RENAME TO hidden; CREATE VIEW sensors AS SELECT * FROM hidden"
        )
    with pytest.warns(RuntimeWarning, match="sensors"):
        features = read_features(Path("farm.gpkg"))
    assert [each.folder for each in features] == ["outline", "gateways"]


def test_limits_hold_for_an_archive_and_for_each_part(monkeypatch):
    write_farm("zip")
    monkeypatch.setattr(ogr, "MAX_GIS_BYTES", 200)
    with pytest.raises(InputError, match="limit"):
        read_features(Path("sensors.shp"))
    monkeypatch.undo()
    monkeypatch.setattr(limits, "MAX_EXPANDED_BYTES", 500)
    with pytest.raises(InputError, match="would expand"):
        read_features(SAMPLES / "shapefile-a.zip")


def test_without_pyogrio_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"relaybench\[gis\]"):
        read_features(SAMPLES / "shapefile-a.zip")


def test_a_damaged_prj_is_refused():
    write_farm("zip")
    prj = Path("sensors.prj")
    prj.write_bytes(prj.read_bytes().replace(b"Zone", b"Z\xf6ne"))
    with pytest.raises(InputError, match=r"sensors\.shp: cannot be read"):
        read_features(Path("sensors.shp"))


@pytest.mark.parametrize("crs", ["+init=./other:1", "+proj=longlat +nadgrids=./other.gsb"])
def test_a_coordinate_system_may_not_name_a_file(crs):
    point = {"type": "Point", "coordinates": [1, 2], "crs": {"properties": {"name": crs}}}
    Path("a.geojson").write_text(json.dumps(point))
    with pytest.raises(InputError, match="names another file"):
        read_features(Path("a.geojson"))
