"""`relaybench relay`."""

from dataclasses import asdict
from typing import Annotated

import typer

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show_facts, show_json
from sitemodel.errors import InputError


def command(
    radio: Annotated[
        str | None, typer.Argument(metavar="[RADIO]", help="Named as in the sender's testbed.")
    ] = None,
    testbed: options.Testbed = options.TESTBED,
    to: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=ADDRESS", help="A next hop; repeat for each. Else it broadcasts."
        ),
    ] = None,
    seconds: Annotated[float | None, typer.Option(min=0, help="Stop after this long.")] = None,
    simulate: options.Simulate = False,
    as_json: options.Json = False,
) -> None:
    """Forward the packets of file transfers with one radio, until Ctrl-C."""
    next_hops = dict(map(_hop, to or ()))
    done = relaybench.relay(radio, testbed, next_hops=next_hops, seconds=seconds, simulate=simulate)
    (show_json if as_json else show_facts)(asdict(done))


def _hop(text: str) -> tuple[str, str]:
    name, _, address = text.partition("=")
    if not (name and address):
        raise InputError(f"--to {text}: write NAME=ADDRESS, with the address that `doctor` shows.")
    return name, address
