"""`relaybench walk`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show_facts, show_json

if TYPE_CHECKING:
    from radios.traffic.rounds import LinkResult


def command(
    standing: Annotated[str, typer.Argument(metavar="STANDING", help="The radio that stays.")],
    carried: Annotated[str, typer.Argument(metavar="CARRIED", help="The radio with the GPS.")],
    site: Annotated[Path | None, typer.Option(help="The site file.")] = None,
    testbed: options.TestbedFile = None,
    store: options.StoreFile = None,
    minutes: Annotated[
        float | None, typer.Option(min=0.01, max=10_000, help="Stop after this long.")
    ] = None,
    packets: options.Packets = 5,
    seed: options.Seed = 0,
    simulate: options.Simulate = False,
    as_json: options.Json = False,
) -> None:
    """Log a link continuously while one radio is carried about with a GPS, until Ctrl-C."""
    files = options.Workspace(site=site)
    store = files.required(store, options.STORE)
    summary = relaybench.walk(
        standing,
        carried,
        files.required(testbed, options.TESTBED),
        site=files.optional(site, options.SITE),
        store=store,
        minutes=minutes,
        packets=packets,
        seed=seed,
        simulate=simulate,
        report=_show_stop,
    ).summary
    if as_json:
        show_json(asdict(summary))
        return
    show_facts(
        {
            "run": f"{summary.run} in {store}{' (simulated)' if summary.simulated else ''}",
            "links": f"{summary.links}, counting each direction",
            "packets": f"{summary.sent} sent, {summary.received} heard",
        }
    )


def _show_stop(distance_m: float, result: "LinkResult") -> None:
    if sys.stderr.isatty():
        level = result.median_level
        reading = "no signal" if level is None else f"{level:.0f} {result.unit}"
        print(
            f"{distance_m:6.0f} m  {reading:>9}  {result.received}/{result.sent}", file=sys.stderr
        )
