"""Promised against delivered on real measurements: held-out rows, and then whole plans."""

import csv
import sys
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import numpy as np

import relaybench
from benchmarks.calibration_accuracy import FILES, SETS
from benchmarks.harness import Targets, shared_folder
from benchmarks.mercator import TRIAL_FILES, TRIAL_SETS, Trials
from benchmarks.tally import HEADER, Tally
from planner.request import Request
from planner.solving import solve
from relaybench.workflows.inputs import load_measurements
from relaybench.workflows.predict import predict
from sitemodel.change import ChangeSettings
from sitemodel.measurements import Measurements

Z = NormalDist().inv_cdf(0.9)
RIVALS = {"line_safe_margin": "a line with a safe margin", "link_process": "a Gaussian process"}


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


def whole_plans(trials: Trials, seed: int = 0, which: slice = slice(None)) -> Tally:
    """Each trial is fitted to its budget of random pairs."""
    tally, rng = Tally(), np.random.default_rng(seed)
    for site in trials.sites[which]:
        model = relaybench.fit(_random_pairs(trials.rows, trials.links, rng), site=site)
        tally.add(solve(site, model, Request()), trials.works)
    return tally


def expected_objective(trials: Trials) -> Tally:
    """The same fits, planned over futures that hold the model's error and no change."""
    tally, rng = Tally(), np.random.default_rng(0)
    for site in trials.sites:
        model = relaybench.fit(_random_pairs(trials.rows, trials.links, rng), site=site)
        tally.add(
            solve(replace(site, change=ChangeSettings(link_db=0)), model, Request()), trials.works
        )
    return tally


def _random_pairs(rows: Measurements, count: int, rng: np.random.Generator) -> Measurements:
    pairs, pair = np.unique(np.sort([rows.tx, rows.rx], axis=0), axis=1, return_inverse=True)
    return rows.take(np.isin(pair.ravel(), rng.choice(pairs.shape[1], count, replace=False)))


def main() -> int:
    targets, data = Targets(), shared_folder(*FILES, *TRIAL_FILES) / "field-data"
    for name in SETS:
        reach, admitted = admitted_rows(data / name / "links.csv")
        targets.at_least(f"{name}: % of admitted rows that reach the threshold", reach, 90)
        targets.at_least(f"{name}: % of heard rows admitted", admitted, 20)
    for name in TRIAL_SETS:
        trials = Trials(data / name)
        tally, reference = whole_plans(trials), trials.reference
        others = {each: reference[each]["delivered"] for each in reference}
        print(HEADER, tally.row(f"{name}, at 0.9"), f"Delivered by others: {others}", sep="\n")
        targets.at_least("% of planned links that work", tally.percent_working, 90)
        for key, rival in RIVALS.items():
            targets.above(f"users delivered, against {rival}", tally.delivered, others[key])
        tally = expected_objective(trials)
        print(tally.row(f"{name}, for the expected objective"))
        targets.at_least("users delivered by that plan", tally.delivered, others["link_process"])
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
