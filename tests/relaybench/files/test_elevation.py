import sys

import numpy as np
import pytest
import rasterio
from rasterio import Affine

from relaybench import InputError
from relaybench.files.elevation import read_elevation
from relaybench.files.model import read_model, write_model
from relaybench.files.site import read_site
from sitemodel.geometry.paths import Ends, Paths
from tests.hills import ORIGIN, SIDE_M, ridge, rolling, slope, write_hilly_site, write_raster

PLACES_M = np.vstack([np.random.default_rng(0).uniform(0, SIDE_M, (300, 2)), [0, 0], [SIDE_M] * 2])


def error_m(site, ground=slope):
    return np.abs(read_site(site).elevation.ground_at(PLACES_M) - ground(*PLACES_M.T)).max()


@pytest.mark.parametrize(
    ("crs", "cell"), [("EPSG:32632", 20), ("EPSG:4326", 1 / 3600), ("EPSG:3035", 25)]
)
def test_any_coordinate_system_gives_the_same_ground(tmp_path, crs, cell):
    write_raster(tmp_path / "ground.tif", rolling, crs, cell)
    assert error_m(write_hilly_site(tmp_path), rolling) < 0.4


def test_tiles_join_without_a_seam(tmp_path):
    write_raster(tmp_path / "west.tif", slope, columns=slice(40))
    write_raster(tmp_path / "east.tif", slope, columns=slice(40, None))
    assert error_m(write_hilly_site(tmp_path, '["west.tif", "east.tif"]')) < 0.02


def test_srtm_tiles_are_placed_by_their_names(tmp_path):
    """The site's west edge is the meridian that the two share."""
    for west in (8, 9):
        column, row = np.meshgrid(np.arange(1201), np.arange(1201))
        heights_m = 1200 * (west - 8) + column + 2 * row
        heights_m.astype(">i2").tofile(tmp_path / f"N47E00{west}.hgt")

    def ground(x, y):
        lat, lon = ORIGIN.to_degrees(np.column_stack([x, y])).T
        return 1200 * (lon - 8) + 2400 * (48 - lat)

    assert error_m(write_hilly_site(tmp_path, '["N47E008.hgt", "N47E009.hgt"]'), ground) < 0.2


@pytest.mark.parametrize(
    ("stored_m", "says"),
    [
        (0.3048, {"units": "ft"}),
        (1200 / 3937, {"units": "US survey foot"}),
        (0.3048, {"stated_crs": "EPSG:32632+8228"}),
        (0.1, {"scales": 0.1}),
    ],
)
def test_heights_are_converted_where_the_file_says_so(tmp_path, stored_m, says):
    write_raster(tmp_path / "ground.tif", lambda x, y: slope(x, y) / stored_m, **says)
    assert error_m(write_hilly_site(tmp_path)) < 0.02


def with_void(mark, at_m=(700, 400), radius_m=15):
    return lambda x, y: np.where(np.hypot(x - at_m[0], y - at_m[1]) < radius_m, mark, slope(x, y))


@pytest.mark.parametrize(
    ("mark", "nodata"), [(-32768, -32768), (0, 0), (-9999, None), (np.nan, None), (-3e38, None)]
)
def test_a_small_void_is_filled_and_a_large_one_refused(tmp_path, caplog, mark, nodata):
    write_raster(tmp_path / "ground.tif", with_void(mark, radius_m=40), nodata=nodata)
    assert error_m(write_hilly_site(tmp_path)) < 1.5
    assert "ground.tif: small voids" in caplog.text
    write_raster(tmp_path / "ground.tif", with_void(mark, radius_m=100), nodata=nodata)
    place = r"47\.90\d+, 9\.00\d+ \((6[4-9]|7[0-5])\d, (49|5[0-3])\d m\)"
    with pytest.raises(InputError, match=rf"ground\.tif: there is a void \(no data\) at {place}"):
        read_site(write_hilly_site(tmp_path))


def test_a_void_beside_the_site_or_under_another_tile_does_no_harm(tmp_path):
    write_raster(tmp_path / "ground.tif", with_void(np.nan, (-70, 400)))
    assert error_m(write_hilly_site(tmp_path)) < 0.02
    write_raster(tmp_path / "holed.tif", with_void(np.nan))
    assert error_m(write_hilly_site(tmp_path, '["holed.tif", "ground.tif"]')) < 0.02


@pytest.mark.parametrize(
    ("raster", "told"),
    [
        (
            {"columns": slice(45)},
            r"(49|50)(\.\d)? % of the site is outside the raster, as at 47\.9",
        ),
        ({"columns": slice(5)}, "100 % of the site is outside the raster"),
        ({"stated_crs": None}, "it has no coordinate system"),
        ({"units": "fathom"}, "its heights are in 'fathom'"),
    ],
)
def test_a_raster_that_cannot_serve_is_refused(tmp_path, raster, told):
    write_raster(tmp_path / "ground.tif", slope, **raster)
    with pytest.raises(InputError, match=rf"ground\.tif: {told}"):
        read_site(write_hilly_site(tmp_path))


def test_a_file_that_is_cut_short_or_missing_is_named(tmp_path):
    path = write_raster(tmp_path / "ground.tif", slope)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match=r"ground\.tif: cannot be read as a GeoTIFF"):
        read_site(write_hilly_site(tmp_path))
    with pytest.raises(InputError, match=r"other\.tif"):
        read_site(write_hilly_site(tmp_path, '"other.tif"'))


def test_without_rasterio_the_extra_is_named(tmp_path, monkeypatch):
    write_raster(tmp_path / "ground.tif", slope)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r"relaybench\[raster\]"):
        read_site(write_hilly_site(tmp_path))


def test_trees_add_to_the_surface_but_not_to_the_ground(tmp_path):
    write_raster(tmp_path / "ground.tif", ridge)
    write_raster(tmp_path / "cover.tif", lambda x, y: np.where(y > 800, 4, 6))
    area = 'land_cover = "cover.tif"\ncover_heights_m = { 4 = 15 }'
    elevation = read_site(write_hilly_site(tmp_path, area=area)).elevation
    places_m = np.array([[100.0, 1000], [100, 300]])
    assert elevation.surface_at(places_m) == pytest.approx([515, 500])
    assert elevation.ground_at(places_m) == pytest.approx([500, 500])


def test_a_site_narrower_than_a_cell_is_checked_all_along(tmp_path):
    path = write_raster(tmp_path / "ground.tif", with_void(np.nan, (600, 170), 100))
    with pytest.raises(InputError, match="void"):
        read_elevation([path], np.array([[0, 0], [1200, 337], [1200, 338]]), ORIGIN)


@pytest.mark.parametrize("south_up", [False, True])
def test_a_raster_that_ends_with_the_site_serves_a_model_file(tmp_path, south_up):
    x, y = np.meshgrid(*[np.arange(15, SIDE_M, 30.0)] * 2)
    placing = Affine(30, 0, 0, 0, 30, 0) if south_up else Affine(30, 0, 0, 0, -30, SIDE_M)
    crs = f"+proj=aeqd +lat_0={ORIGIN.lat} +lon_0={ORIGIN.lon} +datum=WGS84"
    layout = {"width": 40, "height": 40, "count": 1, "dtype": "float32", "crs": crs}
    with rasterio.open(tmp_path / "ground.tif", "w", transform=placing, **layout) as raster:
        raster.write(slope(x, y if south_up else y[::-1]), 1)
    site = write_hilly_site(tmp_path, rest='[model]\nkind = "exponent"\nexponent = 2')
    assert error_m(site) < 1.1  # half a cell of the slope, at the corners
    write_model(tmp_path / "model.json", (model := read_site(site).model))
    paths = Paths.between(Ends.at(PLACES_M), Ends.at(PLACES_M[::-1]))
    assert read_model(tmp_path / "model.json").level(paths) == pytest.approx(model.level(paths))
    assert not model.predict(paths).extrapolated.any()
