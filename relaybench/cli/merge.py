from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show_facts, show_json


def command(
    stores: Annotated[list[Path], typer.Argument(help="The stores to read.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The store to add them to.")
    ] = options.STORE,
    as_json: options.Json = False,
) -> None:
    """Gather the runs of several stores in one, without duplicates."""
    merged = relaybench.merge(*stores, output=output)
    if as_json:
        show_json(asdict(merged))
        return
    show_facts(
        {
            "added": f"{merged.runs} runs and {merged.links} links to {output}",
            "replaced": f"{merged.replaced} links by later ones" if merged.replaced else None,
            "skipped": f"{merged.skipped} links that it had" if merged.skipped else None,
        }
    )
