"""`relaybench link`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from relaybench.cli import options
from relaybench.cli.output import show_facts, show_json

if TYPE_CHECKING:
    from relaybench.workflows.link import LinkTest

_DELIVERY_NOTES = {
    "raw": "",
    "retried": ", with the radio's own retries",
    "round trip": ", there and back, perhaps with retries",
}


def command(
    tx: Annotated[str, typer.Argument(metavar="A", help="The radio that sends.")],
    rx: Annotated[str, typer.Argument(metavar="B", help="The radio that listens.")],
    testbed: options.Testbed = options.TESTBED,
    packets: Annotated[
        int | None,
        typer.Option(
            min=1, max=1_000_000, help="Packets to send: 100, or 10 an update if watching."
        ),
    ] = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Show level and delivery live, until Ctrl-C.")
    ] = False,
    simulate: options.Simulate = False,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Measure the level and delivery from one radio to another."""
    from relaybench.cli.watching import watch_tests
    from relaybench.workflows.link import link, watch_link

    if watch:
        tests = watch_link(tx, rx, testbed, packets=packets or 10, simulate=simulate, seed=seed)
        watch_tests(tests, _document if as_json else None)
        return
    test = link(tx, rx, testbed, packets=packets or 100, simulate=simulate, seed=seed)
    if as_json:
        show_json(_document(test))
    else:
        show_facts(_facts(test))


def _document(test: "LinkTest") -> dict[str, Any]:
    levels = {"rssi_dbm": test.level}
    if test.unit == "dBFS":
        levels = {"rssi_dbm": None, "level_dbfs": test.level}
    return {
        "tx": test.tx,
        "rx": test.rx,
        "sent": test.sent,
        "received": test.received,
        "busy": test.busy,
        "not_measured": test.not_measured,
        "delivery": test.delivery,
        "delivery_kind": test.delivery_kind,
        **levels,
        "last_hop": test.last_hop,
        "saturated": test.saturated,
        "simulated": test.simulated,
    }


def _facts(test: "LinkTest") -> dict[str, object]:
    share = "" if test.delivery is None else f" ({100 * test.delivery:.1f} %)"
    return {
        "link": f"{test.tx} to {test.rx}" + (" (simulated)" if test.simulated else ""),
        "received": f"{test.received} of {test.sent}{share}{_DELIVERY_NOTES[test.delivery_kind]}",
        "level": _level(test),
        "saturated": _if_any(test.saturated, "readings: the true level is higher"),
        "busy": _if_any(test.busy, "packets never left, because the channel was busy"),
        "not measured": _if_any(test.not_measured, "packets, which are not counted as lost"),
    }


def _level(test: "LinkTest") -> str:
    if test.level is None or test.level_range is None:
        return "unknown" if test.received or not test.sent else "nothing heard: try `doctor`"
    low, high = test.level_range
    hop = ", on the last hop" if test.last_hop else ""
    return f"{test.level:.1f} {test.unit} (median; from {low:.1f} to {high:.1f}){hop}"


def _if_any(count: int, words: str) -> str | None:
    return f"{count} {words}" if count else None
