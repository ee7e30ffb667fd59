"""Install a built wheel, and the git repository, each into a clean environment, and run the demo.

The first demo after installing also compiles the numba kernels.
"""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import ROOT, Targets, timed


def run(folder: Path, *command: str | Path) -> None:
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run(command, cwd=folder, env=clean, check=True, stdout=subprocess.DEVNULL)


def main() -> int:
    targets = Targets()
    with TemporaryDirectory() as name:
        folder = Path(name)
        run(ROOT, sys.executable, "-m", "hatchling", "build", "--target=wheel", "-d", folder)
        for kind, source in (
            ("wheel", next(folder.glob("*.whl"))),
            ("git", f"git+{ROOT.as_uri()}"),
        ):
            scripts = folder / kind / ("Scripts" if os.name == "nt" else "bin")
            run(folder, sys.executable, "-m", "venv", kind)
            run(folder, scripts / "python", "-m", "pip", "install", "--quiet", source)
            demo = partial(run, folder, scripts / "relaybench", "demo")
            for which in ("first", "second"):
                targets.at_most(f"{which} demo, installed from {kind}, s", timed(demo)[1], 30)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
