"""Install a built wheel, and the git repository, each into a clean environment, and run the demo.

The first demo after installing also compiles the numba kernels.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Targets, timed

ROOT = Path(__file__).resolve().parent.parent


def run(folder: Path, *command: str | Path) -> None:
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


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
            for which in ("first", "second"):
                _, seconds = timed(lambda s=scripts: run(folder, s / "relaybench", "demo"))
                targets.at_most(f"{which} demo, installed from {kind}, s", seconds, 30)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
