"""`relaybench verify`."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import relaybench
from relaybench.cli import options
from relaybench.cli.output import progress_bar, show_json, show_table
from relaybench.cli.tables import reads_tables
from sitemodel.errors import RadioError

if TYPE_CHECKING:
    from relaybench.files.tables.hints import TableHints
    from sitemodel.verification import Verification, VerifiedLink

_SITE = "For its min_delivery, and to notice a stale plan. [default: site.toml beside the plan]"
_SHEET = "A sheet of each node's radio and place. [default: deployment.csv, if there is one]"
_PACKETS = "The most to send each way. Fewer are sent once a verdict is sure."
_EVERY = "Repeat this often, such as 90s, 10m or 2h, and show the drift."
_TIMES = "With --every, stop after so many. [default: at Ctrl-C; on sim radios, 5]"
_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_MOST_ROWS, _MOST_ROUTES = 40, 10


def _seconds(text: str) -> float:
    match = re.fullmatch(r"(\d*\.?\d+) ?(s|m|min|h|d|)", text.strip().lower())
    if not match:
        raise typer.BadParameter(f"'{text}' is not a time such as 90s, 10m or 2h.")
    return float(match[1]) * _SECONDS[match[2]]


@reads_tables
def command(
    plan: options.PlanFile = None,
    testbed: Annotated[Path | None, typer.Option(help="Measure with these radios.")] = None,
    measurements: Annotated[Path | None, typer.Option(help="Judge this file instead.")] = None,
    deployment: Annotated[Path | None, typer.Option(help=_SHEET)] = None,
    site: Annotated[Path | None, typer.Option(help=_SITE)] = None,
    store: options.StoreFile = None,
    packets: Annotated[int, typer.Option(min=1, max=1_000_000, help=_PACKETS)] = 200,
    radio: options.Radios = None,
    every: Annotated[
        float | None, typer.Option(parser=_seconds, metavar="TIME", help=_EVERY)
    ] = None,
    times: Annotated[int | None, typer.Option(help=_TIMES)] = None,
    seed: options.Seed = 0,
    resume: options.Resume = False,
    simulate: options.Simulate = False,
    junit: Annotated[Path | None, typer.Option(help="Also write JUnit XML to this file.")] = None,
    output: options.Output = options.VERIFICATION,
    as_json: options.Json = False,
    *,
    hints: "TableHints",
) -> None:
    """Measure every planned link, give each a verdict, and say what is wrong.

    The exit status is 0 only if every link of every route passes, and no file transfer fails.
    """
    from relaybench.files.verification import verification_document

    workspace = options.Workspace(plan)
    if not measurements:
        testbed = workspace.required(testbed, options.TESTBED)
        store = workspace.required(store, options.STORE)
    with progress_bar("Verifying") as progress:
        verification = relaybench.verify(
            plan or options.PLAN,
            testbed,
            measurements=measurements,
            hints=hints,
            deployment=workspace.optional(deployment, options.DEPLOYMENT),
            site=site or options.readable_site(plan),
            store=store,
            packets=packets,
            radios=radio or (),
            every_s=every,
            times=times,
            seed=seed,
            resume=resume,
            simulate=simulate,
            progress=progress,
            on_result=_show_repeat,
            junit=junit,
            output=output,
        )
    if as_json:
        show_json(verification_document(verification))
    else:
        show_verification(verification)
    if verification.radio_failures and verification.count("not measured"):
        raise RadioError(f"{' '.join(verification.radio_failures)} Then use --resume.")
    raise typer.Exit(0 if verification.passed else 1)


def show_verification(verification: "Verification") -> None:
    from relaybench.reporting import verification_text as text

    _show_links(verification)
    routes = verification.routes
    if len(routes) > _MOST_ROUTES:
        routes = tuple(route for route in routes if route.verdict != "pass")
    if routes:
        print()
        header = ("route", "satisfaction", "kbit/s", "verdict")
        show_table(header, map(text.route_row, routes[:_MOST_ROUTES]))
    print("", *text.summary(verification), sep="\n")
    for each in verification.diagnoses[:_MOST_ROWS]:
        print(f"\n{text.diagnosis_title(each)}\n  {each.evidence}\n  {each.advice}")
    if verification.count("fail") or verification.count("marginal"):
        print("\n`relaybench repair` proposes the least change to the plan.")


def _show_links(verification: "Verification") -> None:
    """Of a long list, only the links that need attention."""
    links, unit = list(verification.links), verification.unit
    if len(links) > _MOST_ROWS:
        links = [link for link in links if link.verdict != "pass" or link.deviates]
    header = ["link", f"predicted {unit}", f"measured {unit}", "needs", "heard", "verdict"]
    rows = list(map(_row, links))
    if len(verification.history) > 1:
        header.insert(3, "drift dB")
        for row, link in zip(rows, links, strict=True):
            row.insert(3, None if link.drift_db is None else f"{link.drift_db:+.1f}")
    if rows:
        show_table(header, rows)
    if hidden := len(verification.links) - len(links):
        print(f"{hidden:,}{' more' if rows else ''} links pass as predicted. --json lists them.")


def _row(link: "VerifiedLink") -> list[str | None]:
    from relaybench.reporting.verification_text import link_remarks

    levels = (link.predicted, link.measured, link.threshold)
    return [
        link.name,
        *(None if level is None else f"{level:.1f}" for level in levels),
        f"{link.received}/{link.sent}",
        ", ".join([link.verdict, *link_remarks(link)]),
    ]


def _show_repeat(verification: "Verification") -> None:
    from relaybench.reporting.verification_text import clock_text, drift_sentence, links_sentence

    if verification.history:
        elapsed = clock_text(verification.history[-1].elapsed_s)
        told = (elapsed, links_sentence(verification), drift_sentence(verification))
        print(*filter(None, told), file=sys.stderr)
