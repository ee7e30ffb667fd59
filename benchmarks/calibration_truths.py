"""Whether `fit` finds what was planted, and knows how sure it is. All of it is simulated.

The fit's constants, among them the allowance in the exponent's interval and the weights of
suggested links, were set on seeds 0 to 99. They are judged here on other seeds, on which nothing
may be tuned.
"""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np

import relaybench
from benchmarks import planted
from benchmarks.harness import Targets
from calibration.fitting import fit
from calibration.suggesting import most_informative, probability_heard
from radios.medium.ground import SyntheticGround
from radios.medium.settings import MediumSettings
from sitemodel.geometry.area import Area
from sitemodel.geometry.cells import CellMap
from sitemodel.site import Site

SEEDS = range(1000, 1100)
EXPONENT, SCATTER_DB = 2.8, 5.0
NO_SHADOWING = "shadowing_db = 0\nrepeatability_db = 0\ndevice_offset_db = 0\nscatter_db = 0"
INDEPENDENT = NO_SHADOWING.replace("scatter_db = 0", f"scatter_db = {SCATTER_DB}")
FULL = "gps_error_m = 2"


def surveyed_line(medium, seed):
    """The summary of a fit to half an hour's walk, through the simulated radios."""
    with tempfile.TemporaryDirectory() as folder:
        testbed = Path(folder, "testbed.toml")
        radios = '[radios.a]\ndriver = "sim"\n[radios.b]\ndriver = "sim"\n'
        testbed.write_text(f"{radios}[medium]\nseed = {seed}\nexponent = {EXPONENT}\n{medium}\n")
        site = Site(area=Area.rectangle(300, 300))
        survey = relaybench.survey(site, testbed, minutes=30, packets=10, seed=seed)
    return fit(survey.measurements, kind="single").fit


def interval_study(medium, seeds):
    """How many intervals hold the exponent, and their mean width over that of least squares."""
    fits = [surveyed_line(medium, seed) for seed in seeds]
    low, high = np.array([each.exponent_interval for each in fits]).T
    spreads = [np.sqrt(each.links * np.var(10 * np.log10(each.distance_m))) for each in fits]
    widths = (high - low) / (2 * 1.96 * SCATTER_DB / np.array(spreads))
    return int(np.sum((low <= EXPONENT) & (high >= EXPONENT))), float(widths.mean())


def floor_study(seeds, *, only_heard=False):
    """The mean exponent found, and that of least squares, with 40 % of links under the floor."""
    found = []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        paths = planted.spread_paths(rng, 300, 30, 300)
        level = planted.line_dbm(paths, 3.5) + rng.normal(0, 7, len(paths))
        floor_dbm = np.quantile(level, 0.4)
        rows = planted.packets(paths, level, rng, each=10, fading_db=2, floor_dbm=floor_dbm)
        rows = rows.take(rows.heard) if only_heard else rows
        found.append([fit(rows, kind="single", plain=p).fit.exponent for p in (False, True)])
    return np.mean(found, axis=0)


def map_study(seed):
    """The error in the crossed cells of a 4 × 4 map, whose grid the fit has to find."""
    rng, site = np.random.default_rng(seed), Site(area=Area.rectangle(400, 400))
    truth, paths = (
        CellMap(site.area.bounds, rng.uniform(2, 3.5, (4, 4))),
        planted.random_paths(rng, 400),
    )
    level = planted.line_dbm(paths, truth.mean_along(paths.tx.xy_m, paths.rx.xy_m))
    model = fit(planted.packets(paths, rng.normal(level, 2), rng), kind="map", site=site)
    centres_m = site.area.grid(4, 4)
    found, wanted = (
        each.mean_along(centres_m - 45, centres_m + 45) for each in (model.exponents, truth)
    )
    return float(np.sqrt(np.mean((found - wanted) ** 2)))


def needless_study(seeds, links=100):
    """The error of `auto` over that of `single`, on ground with a single exponent."""
    squares = np.zeros(2)
    for seed in seeds:
        rng = np.random.default_rng(seed)
        paths = planted.random_paths(rng, links + 1000)
        rows = planted.packets(paths, rng.normal(planted.line_dbm(paths, 2.7), 4), rng)
        train, test = rows.take(slice(links)), rows.take(slice(links, None))
        models = (fit(train, kind=kind) for kind in ("auto", "single"))
        squares += [np.mean((model.level(test.paths) - test.level) ** 2) for model in models]
    return float(np.sqrt(squares[0] / squares[1]))


def suggestion_study(seed, side_m, scored_above_dbm=-np.inf):
    """The errors on held-out links after 70 suggested links and after 100 random ones.

    Both arms start from the same 20, which count.
    """
    rng, ground = np.random.default_rng(seed), SyntheticGround(MediumSettings(seed=seed))
    candidates, held_out = (planted.random_paths(rng, 1000, side_m) for _ in range(2))
    level = 18 - ground.loss_db(candidates) + rng.normal(0, 2**0.5, len(candidates))
    rows = planted.packets(candidates, level, rng, each=10, fading_db=1.5, floor_dbm=-95)

    def model_from(links):
        return fit(rows.take(np.isin(np.arange(len(rows)) // 10, links)), kind="field")

    chosen, ground_paths = np.arange(20), candidates.take(slice(400))
    for _ in range(2):
        left, model = np.setdiff1d(np.arange(len(candidates)), chosen), model_from(chosen)
        weights = probability_heard(model, ground_paths)
        best = most_informative(model, candidates.take(left), ground_paths, 25, weights)
        chosen = np.append(chosen, left[best])
    held_out = held_out.take(18 - ground.loss_db(held_out) > scored_above_dbm)
    truth = 18 - ground.loss_db(held_out)
    models = model_from(chosen), model_from(np.arange(100))
    return [float(np.sqrt(np.mean((model.level(held_out) - truth) ** 2))) for model in models]


def main() -> int:
    logging.disable(logging.WARNING)
    targets = Targets()
    misses = [abs(surveyed_line(NO_SHADOWING, seed).exponent - EXPONENT) for seed in SEEDS[:10]]
    targets.at_most("no shadowing: worst error in the exponent", max(misses), 0.05)
    held, width = interval_study(INDEPENDENT, SEEDS)
    targets.at_least("independent shadowing: intervals that hold it, of 100", held, 88)
    targets.at_most("  their width over the theoretical", width, 1.5)
    targets.at_least("full medium: intervals that hold it", interval_study(FULL, SEEDS)[0], 88)
    for only_heard in (False, True):
        ours, plain = floor_study(SEEDS[:20], only_heard=only_heard)
        what = f"40 % under the floor, {'left out' if only_heard else 'recorded'}"
        targets.at_most(f"{what} (least squares: {plain:.2f}): error", abs(ours - 3.5), 0.1)
    targets.at_most("4 × 4 map: worst error of 10", max(map(map_study, SEEDS[:10])), 0.15)
    targets.at_most("single exponent: auto's error over single's", needless_study(SEEDS[:20]), 1.02)
    for what, setting in (("400 m site", (400,)), ("900 m site, usable links", (900, -95))):
        errors_db = np.mean([suggestion_study(seed, *setting) for seed in SEEDS[:20]], axis=0)
        targets.at_most(
            f"{what}: error in dB of 70 suggested links, against 100 random", *errors_db
        )
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
