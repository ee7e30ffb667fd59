"""Routes across 3 km squares of real hills, judged by Longley-Rice, which we did not write.

Each square is surveyed on 60 links, mostly short, and fitted with its elevation and without. A plan
then joins two opposite corners at a reliability of 0.9. The truth is `itmlogic`'s median loss over
the raster itself, plus 4 dB of noise that each pair of places keeps. A square with no plan counts
as a route that does not work.
"""

import logging
import sys
import tempfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import rasterio
from itmlogic.preparatory_subroutines.qlrpfl import qlrpfl
from itmlogic.preparatory_subroutines.qlrps import qlrps
from itmlogic.statistics.avar import avar
from scipy.ndimage import map_coordinates

import relaybench
from benchmarks.harness import Targets, shared_folder
from relaybench.files.site import read_site
from sitemodel.geometry.origin import Origin

RASTER = "field-data/sites/srtm.tif"
SQUARES, SIDE_M, PITCH_M, SURVEYED = 60, 3000, 250, 60
FREQUENCY_HZ, POWER_DBM, MAST_M, THRESHOLD_DBM = 915e6, 14.0, 3.0, -110.0
NOISE_DB, SENSITIVITY_DBM, PACKETS = 4.0, -120.0, 20
_SITE = f"""
[area]
size_m = [{SIDE_M}, {SIDE_M}]
origin = {{{{ lat = {{lat}}, lon = {{lon}} }}}}
elevation = '{{raster}}'
[nodes]
bases = [[0, 0]]
users = [[{SIDE_M}, {SIDE_M}]]
candidates = {{candidates}}
base_height_m = {MAST_M}
relay_height_m = {MAST_M}
user_height_m = {MAST_M}
[model]
threshold_dbm = {THRESHOLD_DBM}
[fewest]
paths = 1
"""


class Truth:
    def __init__(self, raster: Path, origin: Origin, seed: int) -> None:
        with rasterio.open(raster) as file:
            self._ground_m, self._placing = file.read(1).astype(float), file.transform
        self._origin, self._seed = origin, seed

    def level_dbm(self, a_m, b_m) -> float:
        ends_m = np.array(sorted([tuple(a_m), tuple(b_m)]), float)
        length_m = float(np.hypot(*(ends_m[0] - ends_m[1])))
        steps = max(int(np.ceil(length_m / 30)), 10)
        lat, lon = self._origin.to_degrees(np.linspace(*ends_m, steps + 1)).T
        placing = self._placing
        column, row = (lon - placing.c) / placing.a, (lat - placing.f) / placing.e
        ground_m = map_coordinates(self._ground_m, [row - 0.5, column - 0.5], order=1)
        rng = np.random.default_rng([self._seed, zlib.crc32((ends_m.round(1) + 0.0).tobytes())])
        return POWER_DBM - longley_rice_db(ground_m, length_m) + rng.normal(0, NOISE_DB)


def longley_rice_db(ground_m, length_m: float) -> float:
    """Point to point, vertically polarised, over average ground in a temperate climate."""
    steps = len(ground_m) - 1
    constants = qlrps(FREQUENCY_HZ / 1e6, 0, 301, 1, 15, 0.005)
    path = dict(zip(("wn", "gme", "ens", "zgnd"), constants, strict=True))
    path |= {"pfl": [steps, length_m / steps, *ground_m.tolist()], "hg": [MAST_M, MAST_M]}
    path = qlrpfl(path | {"kwx": 0, "lvar": 5, "klim": 5, "klimx": 0, "mdvarx": 11})
    return float(20 * np.log10(2 * path["wn"] * length_m) + avar(0, 0, 0, path)[0])


@dataclass
class Tally:
    planned: int = 0
    routes: int = 0
    links: int = 0
    working: int = 0

    def add(self, works: list[bool]) -> None:
        self.planned += bool(works)
        self.routes += bool(works) and all(works)
        self.links += len(works)
        self.working += sum(works)

    @property
    def percent(self) -> float:
        return 100 * self.working / max(self.links, 1)


def square(raster: Path, rng: np.random.Generator) -> relaybench.Site:
    steps_m = range(0, SIDE_M + 1, PITCH_M)
    candidates = [[x, y] for x in steps_m for y in steps_m][1:-1]
    lat, lon = rng.uniform(37.14, 37.475), rng.uniform(-113.23, -112.895)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "site.toml")
        path.write_text(_SITE.format(lat=lat, lon=lon, raster=raster, candidates=candidates))
        return read_site(path)


def survey(truth: Truth, rng: np.random.Generator) -> relaybench.Measurements:
    """Lengths are spread on a log scale from 100 m to 2 km, so half are under 450 m."""
    starts_m = rng.uniform(0, SIDE_M, (10 * SURVEYED, 2))
    offsets = 100 * 20 ** rng.random(len(starts_m)) * np.exp(2j * np.pi * rng.random(len(starts_m)))
    ends_m = starts_m + np.column_stack([offsets.real, offsets.imag])
    kept = np.flatnonzero(((ends_m >= 0) & (ends_m <= SIDE_M)).all(axis=1))[:SURVEYED]
    level = np.array([truth.level_dbm(starts_m[row], ends_m[row]) for row in kept])
    return relaybench.Measurements.of(
        np.where(level >= SENSITIVITY_DBM, level, np.nan),
        tx_xy_m=starts_m[kept],
        rx_xy_m=ends_m[kept],
        tx_height_m=MAST_M,
        rx_height_m=MAST_M,
        tx_power_dbm=POWER_DBM,
        frequency_hz=FREQUENCY_HZ,
        sent=PACKETS,
        received=PACKETS * (level >= SENSITIVITY_DBM),
    )


def route(site: relaybench.Site, rows: relaybench.Measurements, truth: Truth) -> list[bool]:
    """Whether each link of the plan works. Empty if there is no plan."""
    model = relaybench.fit(rows, site=site)
    try:
        plan = relaybench.plan(site, goal="fewest", model=model, reliability=0.9, iterations=20)
    except relaybench.InfeasibleError:
        return []
    at_m = {node.id: (node.x_m, node.y_m) for node in plan.nodes}
    return [truth.level_dbm(at_m[k.tx], at_m[k.rx]) >= THRESHOLD_DBM for k in plan.links]


def study(raster: Path, seeds: range) -> dict[str, Tally]:
    tallies = {"terrain": Tally(), "flat": Tally()}
    for seed in seeds:
        rng = np.random.default_rng(seed)
        site = square(raster, rng)
        truth = Truth(raster, site.origin, seed)
        rows = survey(truth, rng)
        tallies["terrain"].add(route(site, rows, truth))
        tallies["flat"].add(route(replace(site, elevation=None), rows, truth))
    return tallies


def main() -> int:
    logging.disable(logging.WARNING)
    tallies = study(shared_folder(RASTER).resolve() / RASTER, range(SQUARES))
    for name, each in tallies.items():
        print(
            f"{name:8} {each.planned} plans, {each.routes} of {SQUARES} routes work, "
            f"{each.working} of {each.links} links ({each.percent:.1f} %)"
        )
    targets = Targets()
    targets.at_least("planned links that work, %", tallies["terrain"].percent, 90)
    targets.at_least("routes that work", tallies["terrain"].routes, 45)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
