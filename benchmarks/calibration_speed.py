"""The time and memory of `fit` and `predict`, at the usual size and at ten times that."""

import logging
import sys

import numpy as np

import relaybench
from benchmarks import planted
from benchmarks.harness import Targets, peak_memory_mb, timed
from radios.medium.ground import SyntheticGround
from radios.medium.settings import MediumSettings


def survey(links, rng):
    paths = planted.random_paths(rng, links)
    level = 18 - SyntheticGround(MediumSettings()).loss_db(paths)
    return planted.packets(paths, level, rng, each=200, fading_db=1.5, floor_dbm=-95)


def main() -> int:
    logging.disable(logging.WARNING)
    targets, rng = Targets(), np.random.default_rng(0)
    relaybench.fit(survey(50, rng))  # compiles
    paths = planted.random_paths(rng, 1_000_000)
    links = planted.packets(paths, np.zeros(len(paths)), rng)
    seconds, memory_mb = {}, {}
    for size in (500, 5000):
        rows = survey(size, rng)
        model, seconds[size] = timed(lambda rows=rows: relaybench.fit(rows))
        memory_mb[size] = peak_memory_mb()
        _, predicting_s = timed(lambda model=model: relaybench.predict(model, links))
        targets.at_most(
            f"s to predict a million links by a {model.kind} of {size}", predicting_s, 10
        )
    targets.at_most("s to fit a million packets on 5,000 links", seconds[5000], 60)
    targets.at_most("  its peak MB", memory_mb[5000], 2000)
    targets.at_most("  its time over that of 500 links", seconds[5000] / seconds[500], 15)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
