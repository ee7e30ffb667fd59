"""`auto` against the usual tools, on real measurements and their published folds.

The kernel and its priors were designed with these same sets in view.
"""

import csv
import json
import logging
import sys
from pathlib import Path

import numpy as np

import relaybench
from benchmarks.harness import Targets, shared_folder
from relaybench.workflows.inputs import load_measurements

SETS = (
    "rti_basement",
    "lora_ufjf",
    "mercator_hall",
    "lora_dramco_campus",
    "mercator_corridors",
    "powder_frs",
)
FILES = [f"field-data/{name}/{file}" for name in SETS for file in ("links.csv", "reference.json")]


def held_out(path: Path) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The error and the standard deviation of each heard row, and the kind chosen in each fold."""
    rows = load_measurements(path)
    with path.open(newline="") as file:
        fold = np.array([int(row["fold"]) for row in csv.DictReader(file)])
    error_db, sigma_db, kinds = np.zeros(len(rows)), np.zeros(len(rows)), []
    for held in (fold == each for each in range(5)):
        model, test = relaybench.fit(rows.take(~held)), rows.take(held)
        found = relaybench.predict(model, test)
        error_db[held], sigma_db[held] = test.level - found.predicted, found.sigma_db
        kinds.append(model.fit.kind)
    return error_db[rows.heard], sigma_db[rows.heard], kinds


def main() -> int:
    logging.disable(logging.WARNING)
    targets, ratios, data = Targets(), [], shared_folder(*FILES) / "field-data"
    for name in SETS:
        folder = data / name
        references = json.loads((folder / "reference.json").read_text())["cv_rmse_db"]
        error_db, sigma_db, kinds = held_out(folder / "links.csv")
        rmse_db = np.sqrt(np.mean(error_db**2))
        ratios.append(rmse_db / min(references.values()))
        print(f"{name}: {rmse_db:.3f} dB by {', '.join(sorted(set(kinds)))}; others {references}")
        targets.at_most("  error over the best of the others", ratios[-1], 1.01)
        if name.startswith("lora"):
            targets.above("  its lead on this walk, %", 100 * (1 - ratios[-1]), 0)
        low, high = (80, 98) if name == "rti_basement" else (85, 95)
        held = 100 * np.mean(np.abs(error_db) <= 1.645 * sigma_db)
        targets.at_least("  % of readings within their 90 % interval", held, low)
        targets.at_most("  the same", held, high)
    lead = 100 * (1 - float(np.median(ratios)))
    targets.above("median lead over the best of the others, %", lead, 0)
    targets.at_least("  the same, against the aim", lead, 5)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
