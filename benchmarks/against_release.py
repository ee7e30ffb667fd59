"""Slow jobs on fitted models and real ground, each timed beside the first release.

The release is taken from the git history, and runs on the same libraries and input files. Each
target is a share of the release's time. Name jobs to run only those.
"""

import io
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import ROOT, Targets, shared_folder, skip
from benchmarks.jobs import Measured, read_plan, run, write_deployed, write_site, write_town

RELEASE = "ba65792"
POWDER = "field-data/powder_frs/links.csv"
RANCH = ("cases/ranch/site.toml", "field-data/sites/srtm.tif", "field-data/sites/nlcd.tif")


class Comparison:
    def __init__(self, folder: Path) -> None:
        self.folder, self.targets, self.release = folder, Targets(), folder / "release"
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
        if archive.returncode:
            skip(f"the commit {RELEASE} is not in a git history here")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(self.release, filter="data")

    def old(self, folder: Path, *arguments: object, **variables: str) -> Measured:
        return run(folder, *arguments, source=self.release, **variables)

    def both(self, folder: Path, *arguments: object, times: int = 1) -> tuple[Measured, Measured]:
        """The quickest of the release's runs, and of ours, in turns. They write `old` and `new`."""
        runs = [
            (
                self.old(folder, *arguments, "-o", "old.json"),
                run(folder, *arguments, "-o", "new.json"),
            )
            for _ in range(times)
        ]
        old, new = zip(*runs, strict=True)
        return min(old), min(new)

    def judge(self, job: str, old: Measured, new: Measured, share: float) -> None:
        what = f"{job}: {new.seconds:.1f} s over the release's {old.seconds:.1f} s"
        self.targets.at_most(what, new.seconds / old.seconds, round(share, 3))


def demo(it: Comparison) -> None:
    old, new = (
        [
            command(it.folder, "demo", f"{name}{n}", NUMBA_CACHE_DIR=str(it.folder / name))
            for n in range(3)
        ]
        for name, command in (("old", it.old), ("new", run))
    )
    print(
        f"first demo, which compiles: {new[0].seconds:.1f} s; the release's {old[0].seconds:.1f} s"
    )
    it.targets.at_most("first demo over a later one", new[0].seconds / min(new[1:]).seconds, 1.6)
    it.judge("a later demo", min(old[1:]), min(new[1:]), 8 / 11)


def time_limit(it: Comparison) -> None:
    write_town(folder := it.folder / "town", 10_000)
    it.old(folder, "fit", "survey.csv", "--kind", "field")
    _compile_plans(it)
    old, new = it.both(folder, "plan", "--time-limit", 5)
    was, now = (read_plan(folder / name)["objective"] for name in ("old.json", "new.json"))
    print(f"the release takes {old.seconds:.1f} s to cover {was:.1f} %; ours covers {now:.1f} %")
    it.targets.at_most("plan --time-limit 5, 10,000 users, s", new.seconds, 5.5)
    with _one_core_busy():
        it.targets.at_most(
            "  with one core busy, s", run(folder, "plan", "--time-limit", 5).seconds, 7
        )


def ranch(it: Comparison) -> None:
    shared, folder = shared_folder(*RANCH), it.folder / "cases/ranch"
    for part in ("cases/ranch", "field-data/sites"):
        (it.folder / part).mkdir(parents=True)
        for file in (shared / part).glob("*.*"):
            if file.name != "plan.json":
                shutil.copyfile(file, it.folder / part / file.name)
    it.old(folder, "scout", "--minutes", 240)
    it.judge("ranch, 30 relays", *it.both(folder, "plan", "--relays", 30, times=3), 5 / 13)
    old, new = read_plan(folder / "old.json"), read_plan(folder / "new.json")
    print(f"  expected: {new['expected']:.1f} %; the release's {old['expected']:.1f} %")
    it.targets.at_least("  % covered", new["objective"], old["objective"])
    fewest = ("plan", "--goal", "fewest", "--relays", 60)
    it.both(folder, *fewest, "--iterations", 1000)  # compiles
    it.judge("ranch, fewest", *it.both(folder, *fewest), 15 / 44)
    old, new = read_plan(folder / "old.json"), read_plan(folder / "new.json")
    it.targets.at_most("  relays", new["objective"], old["objective"])
    it.targets.at_least(
        f"  the bound, {new['bound']:g}, over that", new["bound"] / new["objective"], 0.5
    )


def repair(it: Comparison) -> None:
    write_town(folder := it.folder / "deployed", 6_600)
    it.old(folder, "fit", "survey.csv", "--kind", "field")
    it.old(folder, "plan", "--iterations", 100)
    write_deployed(folder)
    it.old(folder, "verify", "--measurements", "deployed.csv")
    links = len(read_plan(folder / "plan.json")["links"])
    it.judge(f"repair of {links:,} links", *it.both(folder, "repair"), 15 / 67)
    was, now = (read_plan(folder / name) for name in ("old.json", "new.json"))
    left = [sum(bool(link.get("failing")) for link in plan["links"]) for plan in (now, was)]
    it.targets.at_most("  links left failing", *left)


def scout(it: Comparison) -> None:
    _compile_plans(it)
    tables, runs = '[plan]\ngoal = "coverage"\nrelays = 25\n[model]\nthreshold_dbm = -80', []
    for name, command in (("old-scout", it.old), ("new-scout", run)):
        write_site(it.folder / name, 150, 1500, "", tables)
        runs.append(command(it.folder / name, "scout", "--links", 1000))
    it.judge("scout, 1,000 links", *runs, 30 / 76)
    batches_s = [at_s for at_s, line in runs[1].line_times_s if "links measured" in line]
    it.targets.at_most("  most seconds from one batch to the next", np.diff(batches_s).max(), 2)


def fit(it: Comparison) -> None:
    table = shared_folder(POWDER) / POWDER
    it.judge("fit of powder_frs", *it.both(it.folder, "fit", table, times=3), 5 / 11)


def _compile_plans(it: Comparison) -> None:
    if not (folder := it.folder / "compiling").exists():
        write_town(folder, 300)
        it.old(folder, "fit", "survey.csv", "--kind", "field")
        it.both(folder, "plan")
        for command in (it.old, run):
            command(folder, "scout", "--links", 30, "--store", f"{command.__name__}.db")


@contextmanager
def _one_core_busy() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as spinner:
        try:
            yield
        finally:
            spinner.kill()


def main() -> int:
    shared_folder(POWDER, *RANCH)
    jobs = {job.__name__: job for job in (demo, time_limit, ranch, repair, scout, fit)}
    with TemporaryDirectory() as name:
        comparison = Comparison(Path(name))
        for job in sys.argv[1:] or jobs:
            jobs[job](comparison)
    return comparison.targets.status


if __name__ == "__main__":
    sys.exit(main())
