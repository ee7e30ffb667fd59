"""Commands that make a workspace: a folder with a site, a testbed and their results."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument

from relaybench.cli import options
from relaybench.cli.output import show, show_json

Folder = Annotated[Path, Argument(metavar="[DIR]", help="The workspace folder to make.")]


def demo(
    folder: Folder = Path("relaybench-demo"), seed: options.Seed = 1, as_json: options.Json = False
) -> None:
    """Survey, fit, plan, verify and repair a simulated site.

    Then a season passes. It needs no hardware, and leaves a workspace to explore.
    """
    from relaybench.workflows.demo import run_demo

    logging.getLogger("relaybench").setLevel(logging.ERROR)  # the report carries the warnings
    steps = run_demo(folder, seed)
    if as_json:
        show_json({"steps": [{"step": step, "result": result} for step, result in steps]})
        return
    for step, result in steps:
        print(f"{step:<9}{result}", flush=True)


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to make or fill.")],
    as_json: options.Json = False,
) -> None:
    """Write a site file and a testbed file for you to edit.

    Both are commented, and run as they stand on simulated radios.
    """
    from relaybench.files.workspace import write_workspace

    files = write_workspace(folder)
    show(
        as_json,
        {"files": [str(path) for path in files]},
        f"Wrote {', '.join(path.name for path in files)} in {folder}. In that folder, try:\n",
        *(f"  relaybench {step}" for step in ("survey", "fit", "plan", "verify", "report")),
        "\n`relaybench scout --minutes 120` does the first three at once, and does better.",
    )
