import json
import zipfile
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer

from relaybench import InputError, export
from relaybench.files.gis.formats import read_features
from relaybench.files.site import read_site

WGS84 = Geod(ellps="WGS84")
PLACES = [(48.21, 11.35), (70, 25), (-16.8, 179.99), (70, 179.95), (0.00001, -0.00001)]
NAMES = ["<script>alert(1)</script>", "=1+1", "a&b", "Süd ]]>"]
RING = [[11, 48], [11.01, 48], [11.01, 48.01], [11, 48.01], [11, 48]]


@pytest.fixture(autouse=True)
def workspace(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def site_from(text):
    Path("site.toml").write_text(text, "utf-8")
    return read_site(Path("site.toml"))


def site_at(lat, lon):
    rows = "".join(f"{name},{3000 * n},{8000 - 2000 * n},{n + 2}\n" for n, name in enumerate(NAMES))
    Path("users.csv").write_text(f"id,x_m,y_m,height_m\n{rows}", "utf-8")
    return site_from(
        f"[area]\nsize_m = [10000, 9000]\norigin = {{ lat = {lat:f}, lon = {lon:f} }}\n"
        "obstacles = [[[500, 500], [4000, 600], [900, 900]]]\n"
        '[nodes]\nbases = [[20, 30]]\nusers = "users.csv"\n'
    )


def write_geojson(*features, name="site.geojson", **members):
    shapes = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": at}, "properties": own}
        for kind, at, own in features
    ]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": shapes, **members}))
    return Path(name)


@pytest.mark.parametrize("suffix", ["geojson", "kml", "kmz", "gpx"])
@pytest.mark.parametrize("place", PLACES)
def test_a_site_survives_a_round_trip_within_a_centimetre(place, suffix):
    site = site_at(*place)
    export(site, f"out.{suffix}")
    back = read_site(Path(f"out.{suffix}"))
    assert (back.users.ids.tolist(), back.users.height_m.tolist()) == (NAMES, [2, 3, 4, 5])
    for own, read in ((site.users, back.users), (site.bases, back.bases)):
        assert np.abs(site.origin.reproject(read.xy_m, back.origin) - own.xy_m).max() < 0.005
    rings = ((each.area.outline, *each.area.obstacles) for each in (site, back))
    for own, read in zip(*rings, strict=True):
        there = shapely.Polygon(site.origin.reproject(read, back.origin))
        assert shapely.hausdorff_distance(there, shapely.Polygon(own)) < 0.01


@pytest.mark.parametrize(("lat", "lon"), PLACES)
def test_distances_agree_with_geodesics(lat, lon):
    ends = [WGS84.fwd(lon, lat, 70 * n, 8000 * n)[:2] for n in range(6)]
    write_geojson(*(("Point", end, {}) for end in ends))
    users = site_from('[area]\nsize_m = [9, 9]\n[nodes]\nusers = "site.geojson"').users
    for a, b in combinations(range(6), 2):
        distance_m = np.hypot(*(users.xy_m[a] - users.xy_m[b]))
        assert distance_m == pytest.approx(WGS84.inv(*ends[a], *ends[b])[2], rel=1e-4)


def test_geojson_is_cut_at_the_180th_meridian():
    export(site_at(70, 179.95), "out.geojson")
    outline = json.loads(Path("out.geojson").read_text("utf-8"))["features"][0]["geometry"]
    assert [np.ptp(np.array(part[0])[:, 0]) < 1 for part in outline["coordinates"]] == [True, True]


@pytest.mark.parametrize("suffix", ["kml", "gpx"])
def test_names_stay_text_in_xml(suffix):
    export(site_at(48, 11), f"out.{suffix}")
    root = ElementTree.parse(f"out.{suffix}")
    assert set(NAMES) <= {element.text for element in root.findall(".//{*}name")}
    assert not root.findall(".//{*}script")
    assert not any("<script" in each.text for each in root.findall(".//{*}description"))


def test_unlabelled_shapes_are_guessed_and_a_site_toml_says_the_same(cli):
    shed = (np.array(RING) - [11, 48]) / 10 + [11.002, 48.002]
    write_geojson(
        ("Polygon", [shed.tolist()], {}),
        ("Polygon", [RING], {"name": "Field"}),
        ("Point", [11.001, 48.001, 512], {"Name": "Gateway"}),
        ("MultiPoint", [[11.005, 48.005], [11.006, 48.006]], {"name": "Tree"}),
    )
    outcome = cli("export", "site.geojson", "-o", "work/site.toml")
    assert "largest polygon, 'Field'" in outcome.err
    site = read_site(Path("work/site.toml"))
    assert (site.bases.ids.tolist(), site.users.ids.tolist()) == (["Gateway"], ["Tree 1", "Tree 2"])
    assert site.area.free.area == pytest.approx(
        0.99 * shapely.Polygon(site.area.outline).area, 1e-3
    )


def test_a_projected_geojson_is_read_in_its_own_system():
    utm = Transformer.from_crs(4326, 32632, always_xy=True).transform(11.35, 48.21)
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    (feature,) = read_features(write_geojson(("Point", utm, {}), crs=crs))
    assert feature.geometry.coords[0] == pytest.approx((11.35, 48.21))
    with pytest.raises(InputError, match="not degrees"):
        read_features(write_geojson(("Point", utm, {})))


def test_kml_as_other_programs_write_it():
    text = (
        '\n<?xml version="1.0" encoding="ISO-8859-1"?><k:kml xmlns:k="http://earth.google.com/kml/2.1">'
        "<k:Folder><k:name>Poles</k:name><k:Placemark><k:name><![CDATA[Süd]]></k:name>"
        "<k:MultiGeometry><k:Point><k:coordinates>\n 11.5, 48.5, 0\n</k:coordinates></k:Point>"
        "</k:MultiGeometry></k:Placemark></k:Folder></k:kml>"
    )
    with zipfile.ZipFile("a.KMZ", "w") as archive:
        archive.writestr("files/Mine.kml", text.encode("latin-1"))
    (feature,) = read_features(Path("a.KMZ"))
    assert (feature.name, feature.folder, feature.geometry.wkt) == (
        "Süd",
        "Poles",
        "POINT (11.5 48.5)",
    )


@pytest.mark.parametrize(
    "nodes",
    [
        'bases = [{ lat = 48, lon = 11 }]\nusers = "swapped.csv"',
        'bases = [{ lat = 48, lon = 11 }]\nusers = "swapped.geojson"',
        "bases = [{ lat = 48, lon = 11 }, { lat = 11.001, lon = 48 }]",
        'users = "utah.geojson"',
    ],
)
def test_swapped_latitude_and_longitude_are_caught(nodes):
    Path("swapped.csv").write_text("id,lat,lon\nu,11.001,48.001\n")
    write_geojson(("Point", [48.001, 11.001], {}), name="swapped.geojson")
    write_geojson(("Point", [40.7, -111.8], {}), name="utah.geojson")
    with pytest.raises(InputError, match="swapped"):
        site_from(f"[area]\nsize_m = [9, 9]\n[nodes]\n{nodes}")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.geojson", '{"type": "Feature', "not valid GeoJSON"),
        ("a.geojson", '{"type": "Polygon", "coordinates": [[[1, 2]]]}', "not valid GeoJSON"),
        ("a.geojson", '{"type": "FeatureCollection", "features": []}', "holds no point"),
        ("a.kml", "<kml><Placemark>", "not valid XML"),
        ("a.kml", '<!DOCTYPE k [<!ENTITY a "b">]><kml/>', "entities"),
        ("a.kml", "<kml><Placemark><Point/></Placemark></kml>", "coordinates cannot be read"),
        ("a.kmz", "PK", "not valid XML"),
        ("a.gpx", '<gpx><wpt lat="x" lon="1"/></gpx>', "not valid GPX"),
        ("a.gpx", '<gpx><wpt lat="1" lon="1"/></gpx>', "no polygon outlines"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(name, text, cause):
    Path(name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read_site(Path(name))


def test_measurements_that_are_swapped_throughout_are_caught_against_the_site(cli):
    site_at(48.21, 11.35)
    rows = "".join(f"11.35,48.21,11.35{n},48.21,{-50 - 5 * n}\n" for n in range(1, 6))
    Path("log.csv").write_text(f"tx_lat,tx_lon,rx_lat,rx_lon,rssi_dbm\n{rows}")
    outcome = cli("fit", "log.csv", "--site", "site.toml")
    assert (outcome.status, "swapped" in outcome.err) == (2, True)


def test_one_gis_format_converts_to_another(cli):
    write_geojson(
        ("Point", [11.5, 48.5], {"name": "a&b", "verdict": 3}), ("LineString", RING[:3], {})
    )
    assert "--track" in cli("fit", write_geojson(("Point", [1, 2], {}), name="walk.geojson")).err
    cli("export", "site.geojson", "-o", "out.kml")
    cli("export", "out.kml", "-o", "out.gpx")
    point, line = read_features(Path("out.gpx"))
    assert (point.name, point.geometry.wkt) == ("a&b", "POINT (11.5 48.5)")
    assert np.array(line.geometry.coords).tolist() == RING[:3]


def test_a_place_that_cannot_be_read_is_never_dropped():
    Path("users.csv").write_text("id;x;y\na;1,5;2\nb;3;north\n")
    with pytest.raises(InputError, match="row 3: 'y' is not a number"):
        site_from('[area]\nsize_m = [9, 9]\n[nodes]\nusers = "users.csv"')


def test_recorded_gpx_files_give_users_and_an_outline(shared):
    folder = (shared / "field-data/sites").as_posix()
    site = site_from(f'[area]\nsize_m = [9, 9]\n[nodes]\nusers = "{folder}/cerknicko-jezero.gpx"')
    assert len(site.users) == 7
    site = site_from(f'[area]\npolygon = "{folder}/around-visnjan-with-car.gpx"')
    assert site.origin.lon == pytest.approx(13.7, abs=0.1)
    assert site.area.free.area > 100_000


@pytest.mark.parametrize("saved_as", ["ISO-8859-2", "utf-8", "utf-16"])
def test_a_declared_encoding_counts_unless_the_file_was_saved_again_as_unicode(tmp_path, saved_as):
    (path := tmp_path / "a.kml").write_text(
        '<?xml version="1.0" encoding="ISO-8859-2"?><kml><Placemark><name>Łódź</name>'
        "<Point><coordinates>19,51</coordinates></Point></Placemark></kml>",
        saved_as,
    )
    assert read_features(path)[0].name == "Łódź"
