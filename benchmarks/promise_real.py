"""Promised against delivered on real measurements: held-out rows, and then whole plans."""

import csv
import json
import sys
from pathlib import Path
from statistics import NormalDist

import numpy as np

import relaybench
from benchmarks.calibration_accuracy import SETS
from benchmarks.harness import Targets, shared_folder
from benchmarks.tally import HEADER, Tally
from planner.request import Request
from planner.solving import solve
from relaybench.api.inputs import load_measurements
from relaybench.api.predict import predict
from sitemodel.geometry.area import Area
from sitemodel.geometry.points import Points
from sitemodel.measurements import Measurements
from sitemodel.plan import Node
from sitemodel.site import LinkBudget, Site

Z = NormalDist().inv_cdf(0.9)


def admitted_rows(path: Path) -> tuple[float, float]:
    """The % of admitted rows that reach the threshold, and the % of heard rows admitted."""
    rows = load_measurements(path)
    with path.open(newline="") as file:
        fold = np.array([int(row["fold"]) for row in csv.DictReader(file)])
    threshold, admitted = np.nanpercentile(rows.level, 30), np.zeros(len(rows), bool)
    for held in (fold == each for each in range(5)):
        found = predict(relaybench.fit(rows.take(~held)), rows.take(held))
        admitted[held] = found.predicted - Z * found.link_sigma_db >= threshold
    return 100 * np.mean(rows.level[admitted] >= threshold), 100 * admitted[rows.heard].mean()


def whole_plans(folder: Path, seed: int = 0, trials: slice = slice(None)) -> Tally:
    """Each trial is fitted to its budget of random pairs among its own places."""
    rows, setting = load_measurements(folder / "links.csv"), _setting(folder)
    reaching = rows.take(rows.level >= setting["threshold_dbm"])
    good = set(map(tuple, np.hstack([reaching.tx_xy_m, reaching.rx_xy_m]).tolist()))
    tally, rng = Tally(), np.random.default_rng(seed)

    def works(a: Node, b: Node) -> bool:
        return {(a.x_m, a.y_m, b.x_m, b.y_m), (b.x_m, b.y_m, a.x_m, a.y_m)} <= good

    for trial in setting["trials"][trials]:
        site = _site(rows, trial, setting["threshold_dbm"])
        names = [trial["base"], *trial["candidates"], *trial["users"]]
        model = relaybench.fit(_random_pairs(rows, names, setting["links"], rng), site=site)
        tally.add(solve(site, model, Request(goal="coverage", relays=setting["relays"])), works)
    return tally


def _setting(folder: Path) -> dict:
    return json.loads((folder / "trials.json").read_text())


def _site(rows: Measurements, trial: dict, threshold_dbm: float) -> Site:
    at = dict(zip(rows.tx.tolist(), rows.tx_xy_m, strict=True))
    (west, south), (east, north) = rows.tx_xy_m.min(axis=0), rows.tx_xy_m.max(axis=0)
    return Site(
        area=Area(np.array([[west, south], [east, south], [east, north], [west, north]])),
        bases=Points.at(at[trial["base"]], "base"),
        users=Points.at([at[name] for name in trial["users"]], "u"),
        candidates=Points.at([at[name] for name in trial["candidates"]], "c"),
        budget=LinkBudget(threshold_dbm=threshold_dbm, repeatability_db=0),
    )


def _random_pairs(
    rows: Measurements, names: list[str], count: int, rng: np.random.Generator
) -> Measurements:
    rows = rows.take(np.isin(rows.tx, names) & np.isin(rows.rx, names))
    pairs, pair = np.unique(np.sort([rows.tx, rows.rx], axis=0), axis=1, return_inverse=True)
    return rows.take(np.isin(pair.ravel(), rng.choice(pairs.shape[1], count, replace=False)))


def main() -> int:
    targets, data = Targets(), shared_folder() / "field-data"
    for name in SETS:
        reach, admitted = admitted_rows(data / name / "links.csv")
        targets.at_least(f"{name}: % of admitted rows that reach the threshold", reach, 90)
        targets.at_least(f"{name}: % of heard rows admitted", admitted, 20)
    for name in ("mercator_hall", "mercator_corridors"):
        tally, reference = whole_plans(data / name), _setting(data / name)["reference"]
        others = {each: reference[each]["delivered"] for each in reference}
        print(HEADER, tally.row(f"{name}, at 0.9"), f"Delivered by others: {others}", sep="\n")
        targets.at_least("% of planned links that work", tally.percent_working, 90)
        targets.at_least("users delivered", tally.delivered, others["line_safe_margin"] + 1)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
