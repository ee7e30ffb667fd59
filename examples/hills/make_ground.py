"""Write ground.tif: a ridge and five hills that exist nowhere, in 25 m cells of UTM zone 32."""

from pathlib import Path

import numpy as np
import rasterio
from pyproj import Transformer

LAT, LON = 47.9, 9.0  # the site's origin
CELL_M, MARGIN_M, SIZE_M = 25, 200, (1600, 1200)
HILLS = (  # x, y, height, and the spreads to the east and to the north, all in metres
    (800, 600, 38, 130, 520),
    (760, 950, 22, 110, 130),
    (850, 260, 18, 120, 120),
    (250, 980, 30, 170, 150),
    (1350, 300, 34, 160, 170),
    (1330, 950, 20, 150, 130),
)

x, y = np.meshgrid(
    np.arange(-MARGIN_M, SIZE_M[0] + MARGIN_M, CELL_M) + CELL_M / 2,
    np.arange(SIZE_M[1] + MARGIN_M, -MARGIN_M, -CELL_M) - CELL_M / 2,
)
ground_m = 520 + 1.5 * np.sin(x / 90 + y / 140) + 1.5 * np.cos(y / 75 - x / 210)
for east, north, height, wide, long in HILLS:
    ground_m += height * np.exp(-(((x - east) / wide) ** 2 + ((y - north) / long) ** 2) / 2)

west, south = Transformer.from_crs(4326, 32632, always_xy=True).transform(LON, LAT)
placing = rasterio.Affine(CELL_M, 0, west - MARGIN_M, 0, -CELL_M, south + SIZE_M[1] + MARGIN_M)
layout = {"count": 1, "dtype": "int16", "compress": "deflate", "predictor": 2, "crs": "EPSG:32632"}
file, (rows, columns) = Path(__file__).with_name("ground.tif"), ground_m.shape
with rasterio.open(file, "w", width=columns, height=rows, transform=placing, **layout) as raster:
    raster.write(np.round(10 * ground_m).astype("int16"), 1)
    raster.scales, raster.units = (0.1,), ("m",)
