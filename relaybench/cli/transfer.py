"""`relaybench transfer`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relaybench.cli import options
from relaybench.cli.output import progress_bar, show_error, show_facts, show_json

if TYPE_CHECKING:
    from radios.traffic.transfer import Transfer


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to send.")],
    route: Annotated[
        list[str], typer.Argument(metavar="A [RELAY...] B", help="The radios, in order.")
    ],
    testbed: options.Testbed = options.TESTBED,
    reliable: Annotated[bool, typer.Option("--reliable", help="Send lost chunks again.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Where to write what arrived.")
    ] = None,
    simulate: options.Simulate = False,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Send a file over a link or through relays, and measure the rates."""
    from relaybench.workflows.transfer import transfer

    with progress_bar("Sending") as progress:
        result = transfer(
            file,
            route,
            testbed,
            reliable=reliable,
            output=output,
            simulate=simulate,
            seed=seed,
            progress=progress,
        )
    if as_json:
        show_json(_document(result, route))
    else:
        show_facts(_facts(result, route))
    if reliable and not result.intact:
        show_error("the route stopped delivering. Test each of its hops with `relaybench link`.")
        raise typer.Exit(1)


def _document(result: "Transfer", route: list[str]) -> dict[str, Any]:
    levels = {"rssi_dbm": result.level}
    if result.unit == "dBFS":
        levels = {"rssi_dbm": None, "level_dbfs": result.level}
    return {
        "route": route,
        "transmit_rate_bps": result.transmit_rate_bps,
        "receive_rate_bps": result.receive_rate_bps,
        "satisfaction": result.satisfaction,
        "intact": result.intact,
        "bytes": len(result.copy),
        "sha256": result.sha256,
        "seconds": result.seconds,
        "sent": result.packets_sent,
        "received": result.packets_received,
        "interruptions": result.interruptions,
        "busy": result.packets_busy,
        **levels,
        "simulated": result.simulated,
    }


def _facts(result: "Transfer", route: list[str]) -> dict[str, object]:
    return {
        "route": " > ".join(route) + (" (simulated)" if result.simulated else ""),
        "file": f"{len(result.copy):,} bytes in {result.seconds:.2f} s",
        "packets": f"{result.packets_received} received of {result.packets_sent} sent",
        "busy": f"{result.packets_busy} packets never left" if result.packets_busy else None,
        "transmit rate": f"{result.transmit_rate_bps:,.0f} bit/s",
        "receive rate": f"{result.receive_rate_bps:,.0f} bit/s",
        "satisfaction": f"{result.satisfaction:.1f}",
        "last hop": None if result.level is None else f"{result.level:.1f} {result.unit}",
        "interruptions": f"{result.interruptions}, which are not radio loss"
        if result.interruptions
        else None,
        "intact": "yes" if result.intact else "no",
    }
