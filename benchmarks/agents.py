"""What agents cost: 100 radios on 20 agents survey all pairs, beside the same in one process."""

import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import relaybench
from benchmarks.harness import Targets, timed
from radios.traffic.rounds import run_round
from relaybench.files.testbed import read_testbed

AGENTS, RADIOS_EACH, REPEATS = 20, 5, 2
NAMES = [[f"r{agent}-{radio}" for radio in range(RADIOS_EACH)] for agent in range(AGENTS)]
ROUNDS = AGENTS * RADIOS_EACH
SINGLE_ROUNDS = {
    "between two agents": [NAMES[0][0], NAMES[1][0]],
    "over all agents": [name for names in NAMES for name in names],
}


def tables(names: list[str], keys: str = 'driver = "sim"') -> str:
    return "".join(f"[radios.{name}]\n{keys}\n" for name in names)


def start_agents(folder: Path, stack: ExitStack) -> list[str]:
    agents = []
    for number, names in enumerate(NAMES):
        (folder / f"{number}.toml").write_text(tables(names))
        arguments = "agent", "--testbed", f"{number}.toml", "--listen", "127.0.0.1:0"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
        agent = subprocess.Popen(
            [sys.executable, "-m", "relaybench", *arguments], cwd=folder, **pipes
        )
        agents.append(stack.enter_context(agent))
        stack.callback(agent.terminate)
    return [agent.stdout.readline().split()[-1] for agent in agents]


def survey(folder: Path, testbed: str) -> tuple[float, np.ndarray]:
    """Milliseconds a round, between the first and the last, and every packet's level."""
    marks_s = []
    done = relaybench.survey(
        folder / "site.toml", folder / testbed, progress=lambda *_: marks_s.append(time.monotonic())
    )
    return 1000 * (marks_s[-1] - marks_s[0]) / ROUNDS, done.measurements.level


def single_round_ms(folder: Path, testbed: str, names: list[str]) -> float:
    """One round at a time, as with real radios. The first radio sends and the others listen."""
    with read_testbed(folder / testbed).open() as rig:
        sender, *listeners = rig.radios(*names)
        times_s = [timed(partial(run_round, sender, listeners, 20, n))[1] for n in range(200)]
    return 1000 * float(np.median(times_s))


def main() -> int:
    with TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        points = np.random.default_rng(0).uniform(0, 300, (ROUNDS, 2)).round(1).tolist()
        (folder / "site.toml").write_text(f"area.size_m = [300, 300]\nsurvey.points = {points}")
        (folder / "local.toml").write_text("".join(map(tables, NAMES)))
        keys = (f'driver = "agent"\naddress = "{at}"' for at in start_agents(folder, stack))
        (folder / "remote.toml").write_text("".join(map(tables, NAMES, keys)))
        runs = [
            (survey(folder, "local.toml"), survey(folder, "remote.toml")) for _ in range(REPEATS)
        ]
        single_ms = {
            what: single_round_ms(folder, "remote.toml", names)
            - single_round_ms(folder, "local.toml", names)
            for what, names in SINGLE_ROUNDS.items()
        }
    local_ms, remote_ms = (min(run[side][0] for run in runs) for side in (0, 1))
    differing = sum(np.sum(np.nan_to_num(a[1]) != np.nan_to_num(b[1])) for a, b in runs)
    targets = Targets()
    targets.at_most(f"packets that differ, of {len(runs[0][0][1])}", differing, 0)
    what = f"overhead, ms a round ({remote_ms:.1f} through agents, {local_ms:.1f} in one process)"
    targets.at_most(what, remote_ms - local_ms, 10)
    for what, overhead_ms in single_ms.items():
        targets.at_most(f"overhead of a single round {what}, ms", overhead_ms, 10)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
