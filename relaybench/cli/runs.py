from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show_json, show_table

if TYPE_CHECKING:
    from relaybench.store.reading import RunSummary


def command(store: options.Store = options.STORE, as_json: options.Json = False) -> None:
    """List the runs in a store."""
    runs = relaybench.runs(store)
    if as_json:
        show_json({"runs": [asdict(run) for run in runs]})
        return
    header = ("run", "kind", "site", "started (UTC)", "links", "sent", "heard", "notes")
    show_table(header, map(_row, runs))


def _row(run: "RunSummary") -> tuple[Any, ...]:
    notes = ["simulated"] * run.simulated + ["unfinished"] * (run.finished is None)
    started = run.started[:16].replace("T", " ")
    return run.run, run.kind, run.site, started, run.links, run.sent, run.received, ", ".join(notes)
