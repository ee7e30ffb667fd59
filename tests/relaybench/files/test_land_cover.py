from dataclasses import replace

import numpy as np
import pytest
import rasterio
from pyproj import Transformer

from benchmarks.planted import line_dbm, packets
from calibration.fitting import fit
from relaybench.files.site import read_site
from relaybench.reporting.fit_figures import fit_figures
from relaybench.reporting.fit_text import fit_as_json
from sitemodel.errors import InputError
from sitemodel.geometry.paths import Ends, Paths

ORIGIN = "origin = { lat = 37.3, lon = -111.0 }"  # on the central meridian, so grid north is north
STRIPES = np.tile(np.repeat([6, 4, 6, 4], 10), (40, 1)).astype("uint8")


def site_with(tmp_path, codes=STRIPES, crs="EPSG:32612", origin=ORIGIN):
    west, south = Transformer.from_crs(4326, 32612).transform(37.3, -111.0)
    grid = rasterio.Affine(10, 0, west, 0, -10, south + 400)
    shape = {"height": 40, "width": 40, "count": 1, "dtype": codes.dtype}
    with rasterio.open(tmp_path / "c.tif", "w", crs=crs, transform=grid, nodata=0, **shape) as file:
        file.write(codes, 1)
    text = f'[area]\nsize_m = [400, 400]\nland_cover = "c.tif"\n{origin}\n'
    (tmp_path / "site.toml").write_text(text)
    return read_site(tmp_path / "site.toml")


@pytest.mark.parametrize("kind", ["map", "field"])
def test_an_exponent_per_class_carries_over_to_unvisited_ground(tmp_path, kind):
    site, rng = site_with(tmp_path), np.random.default_rng(0)
    a_m, b_m = rng.uniform([0, 0], [200, 400], (2, 120, 2))
    paths = Paths.between(Ends.at(a_m), Ends.at(b_m))
    in_trees = np.mean(np.linspace(a_m[:, 0], b_m[:, 0], 500) > 100, axis=0)
    rows = packets(paths, rng.normal(line_dbm(paths, 2.2 + 1.2 * in_trees), 2), rng)
    model = fit(replace(rows, origin=site.origin), kind=kind, site=site)
    found = fit_as_json(model)["land_cover_exponents"]
    assert found == pytest.approx({"class 4": 3.4, "class 6": 2.2}, abs=0.2)
    east = Paths.between(Ends.at([[250, 0], [350, 0]]), Ends.at([[250, 100], [350, 100]]))
    assert model.level(east) == pytest.approx(line_dbm(east, np.array([2.2, 3.4])), abs=1.5)
    assert "exponents" in fit_figures(model)


def test_north_is_up_and_voids_are_a_class_of_their_own(tmp_path):
    codes = STRIPES.copy()
    codes[:10] = 0
    cover = site_with(tmp_path, codes).land_cover
    assert cover.names[cover.classes[[5, -5], 5]].tolist() == ["unknown", "class 6"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"crs": None}, "no coordinate system"),
        ({"origin": ""}, "where the site is"),
        ({"origin": "origin = { lat = 10, lon = 10 }"}, "no data at the site"),
        ({"codes": np.arange(1600, dtype="int16").reshape(40, 40)}, "look like a measure"),
    ],
)
def test_a_raster_that_cannot_be_used_is_refused_by_name(tmp_path, change, words):
    with pytest.raises(InputError, match=f"c.tif.*{words}"):
        site_with(tmp_path, **change)


def test_a_file_that_is_no_raster_is_refused(tmp_path):
    site_with(tmp_path)
    (tmp_path / "c.tif").write_text("water, forest")
    with pytest.raises(InputError, match="cannot be read as a GeoTIFF"):
        read_site(tmp_path / "site.toml")
