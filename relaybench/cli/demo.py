"""`relaybench demo`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from relaybench.cli import options
from relaybench.cli.output import show_json


def command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="The workspace to make.")] = Path(
        "relaybench-demo"
    ),
    seed: options.Seed = 1,
    as_json: options.Json = False,
) -> None:
    """Run the whole loop on a simulated site, and leave a workspace to explore."""
    from relaybench.workflows.demo import Demo

    logging.getLogger("relaybench").setLevel(logging.ERROR)  # the report carries the warnings
    story = Demo(folder, seed).story()
    if as_json:
        show_json({"steps": [{"step": step, "result": result} for step, result in story]})
        return
    for step, result in story:
        print(f"{step:<9}{result}", flush=True)
