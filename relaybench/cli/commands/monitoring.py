"""The command that reads a deployed network's logs."""

import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show
from relaybench.cli.streams import output_has_failed
from relaybench.cli.tables import reads_tables
from relaybench.files import names
from sitemodel.errors import InputError

if TYPE_CHECKING:
    from sitemodel.monitoring import LogEvent

_log = logging.getLogger(__name__)

MONITORING = Path(names.MONITORING)
_FOUND = "What monitor wrote.  [default: monitor.json, if it is newer than verification.json]"
MonitoringFile = Annotated[Path | None, Option(help=_FOUND)]

_LOGS = "Tables, LoRaWAN uplinks, or run stores, whose verifications are read.  [default: runs.db]"
_PLAN = "The plan to compare with.  [default: plan.json, if there is one]"
_SITE = "Gives min_delivery, and shows if the plan is stale.  [default: site.toml beside the plan]"
_SHEET = "A table of each node's radio and position.  [default: deployment.csv, if there is one]"
_FIRST = "The verification to compare with.  [default: runs.db's first, else verification.json]"
_THRESHOLD = "The weakest level that counts as a link, such as -85.  [default: the plan's]"
_ZONE = "The clock for hours, and for times that state no zone, such as Europe/Berlin."
_FOLLOW = "Keep reading as the logs grow, and print each new event once, until Ctrl-C."


@reads_tables
def monitor(
    logs: Annotated[list[Path] | None, Argument(metavar="[LOG]...", help=_LOGS)] = None,
    plan: Annotated[Path | None, Option(help=_PLAN)] = None,
    no_plan: Annotated[bool, Option("--no-plan", help="Do not use plan.json.")] = False,
    site: Annotated[Path | None, Option(help=_SITE)] = None,
    deployment: Annotated[Path | None, Option(help=_SHEET)] = None,
    verification: Annotated[Path | None, Option(help=_FIRST)] = None,
    threshold: Annotated[float | None, Option(metavar="LEVEL", help=_THRESHOLD)] = None,
    timezone: Annotated[str | None, Option(metavar="ZONE", help=_ZONE)] = None,
    follow: Annotated[bool, Option("--follow", help=_FOLLOW)] = False,
    output: options.Output = MONITORING,
    as_json: options.Json = False,
    *,
    hints: "relaybench.TableHints",
) -> None:
    """Find what has happened to a network, from its logs.

    It lists dated events, the links most at risk and, with a plan, each user's availability. The
    exit status is 1 if a promised user is failing at the log's last time.
    """
    from relaybench.files.monitoring import monitoring_document
    from relaybench.files.schema import plain
    from relaybench.reporting.monitoring_text import event_text, terminal_blocks

    def show_event(event: "LogEvent") -> None:
        print(json.dumps(plain(event)) if as_json else f"{event_text(event)}\n", flush=True)
        if output_has_failed():
            raise KeyboardInterrupt

    if plan and no_plan:
        raise InputError("Give either --plan or --no-plan, not both.")
    plan = None if no_plan else options.Workspace(site=site).optional(plan, options.PLAN)
    files = options.Workspace(plan, site, only_beside=plan is not None)
    if plan:
        site = site or options.readable_site(plan)
        deployment = files.optional(deployment, options.DEPLOYMENT)
        verification = verification or _first_verification(files)
    result = relaybench.monitor(
        *logs or [files.required(None, options.STORE)],
        plan=plan,
        site=site,
        deployment=deployment,
        verification=verification,
        threshold=threshold,
        timezone=timezone,
        hints=hints,
        follow=follow,
        on_event=show_event if follow else lambda event: None,
        output=output,
    )
    if not follow:
        show(as_json, monitoring_document(result), *terminal_blocks(result, output))
    raise Exit(0 if result.passed else 1)


def newer_findings(files: options.Workspace, *, with_plan: bool) -> Path | None:
    """The default monitor.json, if it is newer than any default verification.json.

    If `with_plan`, one that was made without a plan does not count: it may be of another network.
    """
    from relaybench.files.monitoring import read_monitoring

    found, verified = (files.optional(None, name) for name in (MONITORING, options.VERIFICATION))
    if not found or (verified and verified.stat().st_mtime >= found.stat().st_mtime):
        return None
    return None if with_plan and not read_monitoring(found).verification else found


def findings_to_repair(
    files: options.Workspace, verification: Path | None, monitored: Path | None
) -> Path:
    """The file that `repair` acts on: the one that is named, or else the newer default."""
    if verification and monitored:
        raise InputError("Give either --verification or --monitor, not both.")
    if monitored and not monitored.exists():
        raise InputError(f"{monitored}: there is no such file. Run `relaybench monitor` first.")
    if not (verification or monitored) and (monitored := newer_findings(files, with_plan=True)):
        _log.info("Using the findings in %s.", monitored)
    return monitored or files.required(verification, options.VERIFICATION)


def _first_verification(files: options.Workspace) -> Path | None:
    from relaybench.store.database import is_store

    store = files.optional(None, options.STORE)
    if store and is_store(store) and any(run.kind == "verify" for run in relaybench.runs(store)):
        return store
    return files.optional(None, options.VERIFICATION)
