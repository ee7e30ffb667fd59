"""The diffraction loss: against Py1812's values, and for a million links over real ground."""

import json
import sys

import numpy as np

from benchmarks.harness import Targets, shared_folder, timed
from relaybench.files.elevation import read_elevation
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.quantities import SPEED_OF_LIGHT_M_S
from sitemodel.terrain.bullington import loss_db

PROFILES, RASTER = "field-data/sites/bullington.json", "field-data/sites/srtm.tif"
ZION = Origin(37.3225, -113.046)
HALF_SIDE_M = 14_000
LINKS = 1_000_000


def worst_error_db(cases: list[dict]) -> float:
    """Over both directions."""
    errors_db = []
    for case in cases:
        ground_m, heights_m = np.array(case["ground_m"]), [case["tx_height_m"], case["rx_height_m"]]
        for way in (1, -1):
            ends_m = (ground_m[[0, -1]] + heights_m)[::way]
            wavelength_m = SPEED_OF_LIGHT_M_S / case["frequency_hz"]
            found = loss_db(
                ground_m[::way].copy(), *ends_m, float(case["distance_m"]), wavelength_m
            )
            errors_db.append(abs(found - case["loss_db"]))
    return float(np.max(errors_db))


def main() -> int:
    folder, targets = shared_folder(PROFILES, RASTER), Targets()
    cases = json.loads((folder / PROFILES).read_text())
    targets.at_most(f"worst error on {len(cases)} profiles, dB", worst_error_db(cases), 0.01)

    corners_m = HALF_SIDE_M * np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])
    elevation = read_elevation([folder / RASTER], corners_m, ZION)
    rng = np.random.default_rng(0)
    starts_m = rng.uniform(2000 - HALF_SIDE_M, HALF_SIDE_M - 2000, (LINKS, 2))
    offsets = rng.uniform(200, 2000, LINKS) * np.exp(2j * np.pi * rng.random(LINKS))
    ends_m = starts_m + np.column_stack([offsets.real, offsets.imag])
    paths = Paths.between(Ends.at(starts_m, 3.0), Ends.at(ends_m, 3.0))
    elevation.diffraction_db(paths.take(slice(10)), 915e6)
    losses_db, seconds = timed(lambda: elevation.diffraction_db(paths, 915e6))
    targets.at_least("links with a loss", int(np.isfinite(losses_db).sum()), LINKS)
    targets.at_most(f"a million links in steps of {elevation.step_m:g} m, s", seconds, 3)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
