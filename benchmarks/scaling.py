"""What ten times the size costs each command, in time and in peak memory, start-up included."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Targets
from benchmarks.jobs import Measured, run, write_deployed, write_town

USERS = (1_000, 10_000)
LINKS_PER_USER = 0.5


def loop(folder: Path, users: int) -> dict[str, Measured]:
    write_town(folder, users, round(LINKS_PER_USER * users))
    found = {"fit": run(folder, "fit", "survey.csv", "--kind", "field")}
    found["plan"] = run(folder, "plan")
    found["verify on simulated radios"] = run(folder, "verify", "--packets", 20)
    write_deployed(folder)
    found["verify from a table"] = run(folder, "verify", "--measurements", "deployed.csv")
    found["repair"] = run(folder, "repair", "-o", "repaired.json")
    found["report"] = run(folder, "report")
    return found


def main() -> int:
    targets = Targets()
    with TemporaryDirectory() as name:
        loop(Path(name, "compiling"), 300)
        small, large = (loop(Path(name, str(users)), users) for users in USERS)
    for job, (a, b) in {job: (small[job], large[job]) for job in small}.items():
        print(
            f"{job}: {a.seconds:.1f} and {b.seconds:.1f} s, {a.peak_mb:.0f} and {b.peak_mb:.0f} MB"
        )
        targets.at_most("  times the time", b.seconds / a.seconds, 15)
        targets.at_most("  times the memory", b.peak_mb / a.peak_mb, 10)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
