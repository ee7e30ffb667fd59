"""The scout on replays of real all-pairs measurements: users delivered, and how long it thinks.

The scout's constants were set on these same trials. `scout_simulated` judges them on unseen sites.
"""

import sys
import time
from dataclasses import dataclass, field, replace

import numpy as np

import relaybench
from benchmarks.harness import Targets, shared_folder
from benchmarks.mercator import TRIAL_FILES, TRIAL_SETS, Trials
from benchmarks.scout_simulated import two_radios
from benchmarks.tally import HEADER, Tally


@dataclass
class Outcome:
    tally: Tally = field(default_factory=Tally)
    links: list[int] = field(default_factory=list)
    trial_s: list[float] = field(default_factory=list)
    batch_s: list[float] = field(default_factory=list)
    """From one batch's instructions to the next's, its simulated measuring included."""


def scout_trials(trials: Trials, which: slice = slice(None)) -> Outcome:
    outcome, testbed = Outcome(), replace(two_radios(0), replay=trials.rows)
    for seed, site in enumerate(trials.sites[which]):
        times = [time.perf_counter()]
        plan, _ = relaybench.scout(
            site,
            testbed,
            links=trials.links,
            seed=seed,
            report=lambda step, left, times=times: times.append(time.perf_counter()),
        )
        outcome.trial_s.append(time.perf_counter() - times[0])
        outcome.batch_s += np.diff(times[1:]).tolist()
        outcome.links.append(plan.scouting.steps[-1].links)
        outcome.tally.add(plan, trials.works)
    return outcome


def main() -> int:
    targets, data = Targets(), shared_folder(*TRIAL_FILES) / "field-data"
    scout_trials(Trials(data / TRIAL_SETS[0]), slice(1))  # so that compiling is not timed
    for name in TRIAL_SETS:
        trials = Trials(data / name)
        outcome, others = scout_trials(trials), trials.reference
        tally = outcome.tally
        print(
            f"\n{name}: {np.mean(outcome.links):.0f} of {trials.links} links a trial",
            HEADER,
            sep="\n",
        )
        for key, each in others.items():
            working = f"{100 * each['links_work']:.1f} %"
            print(f"| {key} | {working} | {each['promised']} | {each['delivered']} |")
        print(tally.row("scout"))
        loops = max(others[key]["delivered"] for key in ("line_loop", "link_process_loop"))
        targets.at_least("users delivered", tally.delivered, loops)
        targets.at_least("% of the promise kept", 100 * tally.delivered / tally.promised, 97)
        targets.at_least(
            "% of all known", 100 * tally.delivered / others["all_known"]["delivered"], 95
        )
        targets.at_most("longest wait for an instruction, s", max(outcome.batch_s), 2)
        targets.at_most("longest trial, s", max(outcome.trial_s), 45)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
