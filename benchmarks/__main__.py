"""Run each module here that has a `main()`, or those named, each in a process of its own."""

import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.harness import summarise, timed

FOLDER = Path(__file__).parent


def main() -> int:
    known = sorted(p.stem for p in FOLDER.glob("[!_]*.py") if "\ndef main(" in p.read_text("utf-8"))
    names = sys.argv[1:] or known
    if unknown := set(names) - set(known):
        print(f"No benchmark named {', '.join(unknown)}. Choose from: {', '.join(known)}.")
        return 2
    statuses = {}
    for name in names:
        print(f"\n## {name}", flush=True)
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        ended, seconds = timed(partial(subprocess.run, command, check=False))
        statuses[name] = ended.returncode
        print(f"({name} took {seconds:.0f} s)", flush=True)
    return summarise(statuses)


sys.exit(main())
