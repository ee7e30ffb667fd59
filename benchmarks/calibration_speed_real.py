"""The time of `fit` on each real set, and of `predict` by the model that results."""

import logging
import sys
from functools import partial

import numpy as np

import relaybench
from benchmarks.calibration_accuracy import SETS
from benchmarks.harness import Targets, shared_folder, timed
from relaybench.workflows.inputs import load_measurements

TABLES = {name: f"field-data/{name}/links.csv" for name in (*SETS, "k7_grenoble", "xbee3_capstone")}


def links_among(rows: relaybench.Measurements, count: int) -> relaybench.Measurements:
    """Links between random places within the bounds of a survey."""
    places_m = np.r_[rows.tx_xy_m, rows.rx_xy_m]
    low_m, high_m = np.nanmin(places_m, axis=0), np.nanmax(places_m, axis=0)
    tx_m, rx_m = np.random.default_rng(0).uniform(low_m, high_m, (2, count, 2))
    return relaybench.Measurements.of(np.zeros(count), tx_xy_m=tx_m, rx_xy_m=rx_m)


def main() -> int:
    logging.disable(logging.WARNING)
    targets, folder = Targets(), shared_folder(*TABLES.values())
    relaybench.fit(folder / TABLES["lora_ufjf"])  # so that compiling is not timed
    for name, table in TABLES.items():
        model, seconds = timed(partial(relaybench.fit, folder / table))
        targets.at_most(f"s to fit {name}", seconds, 20)
        if name in SETS:
            links = links_among(load_measurements(folder / table), 1_000_000)
            _, seconds = timed(partial(relaybench.predict, model, links))
            targets.at_most(f"  s to predict a million links by its {model.kind}", seconds, 10)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
