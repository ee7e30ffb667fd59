"""Invented ground: as values, and as the rasters that users have."""

import math

import numpy as np
import rasterio
from pyproj import Transformer

from sitemodel.geometry.area import Bounds
from sitemodel.geometry.origin import Origin
from sitemodel.terrain.elevation import Elevation

ORIGIN = Origin(47.9, 9.0)
SIDE_M = 1200


def ridge(x, y, height_m=30):
    """From south to north, with a sharp crest at x = 600."""
    return 500 + height_m * np.maximum(1 - np.abs(x - 600) / 150, 0) + 0 * y


def rolling(x, y):
    return 500 + 14 * np.sin(x / 110) * np.cos(y / 150) + 6 * np.sin((x + y) / 70)


def slope(x, y):
    return 500 + 0.05 * x - 0.02 * y


def elevation_of(ground):
    x, y = np.meshgrid(np.linspace(0, SIDE_M, 81), np.linspace(SIDE_M, 0, 81))
    return Elevation(bounds=Bounds(0, 0, SIDE_M, SIDE_M), ground_m=ground(x, y), origin=ORIGIN)


def knife_edge_db(above_m, before_m, after_m, frequency_hz):
    """Equations 26 and 31 of ITU-R P.526, with the Bullington method's correction."""
    length_m = before_m + after_m
    above_m += before_m * after_m / 17e6
    nu = above_m * math.sqrt(2 * frequency_hz / 299_792_458 * (1 / before_m + 1 / after_m))
    edge_db = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1)
    return edge_db + (1 - math.exp(-edge_db / 6)) * (10 + 0.02 * length_m / 1000)


def write_raster(path, ground, crs="EPSG:32632", cell=20.0, columns=slice(None), **options):
    """Around the site. `cell` is in the units of `crs`, and `columns` cuts a tile from it."""
    there = Transformer.from_crs(4326, crs, always_xy=True)
    corners = ORIGIN.to_degrees([[-300, -300], [SIDE_M + 300, SIDE_M + 300]])
    (west, east), (south, north) = there.transform(corners[:, 1], corners[:, 0])
    x, y = np.meshgrid(np.arange(west, east, cell)[columns], np.arange(north, south, -cell))
    lon, lat = there.transform(x.ravel(), y.ravel(), direction="INVERSE")
    heights = ground(*ORIGIN.to_metres(lat, lon).T).reshape(x.shape)
    placing = rasterio.Affine(cell, 0, x[0, 0] - cell / 2, 0, -cell, north + cell / 2)
    layout = {"width": x.shape[1], "height": len(x), "count": 1, "dtype": "float32"}
    layout |= {"crs": options.pop("stated_crs", crs), "nodata": options.pop("nodata", None)}
    with rasterio.open(path, "w", transform=placing, **layout) as raster:
        raster.write(heights.astype("float32"), 1)
        for name, value in options.items():
            setattr(raster, name, (value,))
    return path


def write_hilly_site(folder, elevation='"ground.tif"', area="", rest=""):
    path = folder / "site.toml"
    path.write_text(
        f"[area]\nsize_m = [{SIDE_M}, {SIDE_M}]\nelevation = {elevation}\n"
        f"origin = {{ lat = {ORIGIN.lat}, lon = {ORIGIN.lon} }}\n{area}\n{rest}"
    )
    return path
