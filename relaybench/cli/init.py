"""`relaybench init`."""

from pathlib import Path
from typing import Annotated

import typer

from relaybench.cli import options
from relaybench.cli.output import show_json


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make or fill.")],
    as_json: options.Json = False,
) -> None:
    """Write a commented workspace that runs as it stands, on simulated radios."""
    from relaybench.files.workspace import write_workspace

    files = write_workspace(folder)
    if as_json:
        show_json({"files": [str(path) for path in files]})
        return
    print(f"Wrote {', '.join(path.name for path in files)} in {folder}. In that folder, try:\n")
    for step in ("survey", "fit", "plan", "verify", "report"):
        print(f"  relaybench {step}")
    print("\n`relaybench scout --minutes 120` does the first three at once, and does better.")
