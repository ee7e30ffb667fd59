"""`relaybench plan`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from relaybench.cli import options
from relaybench.cli.output import show_facts, show_json, show_table

if TYPE_CHECKING:
    from sitemodel.plan import Plan

Model = Annotated[
    Path | None,
    typer.Option(help="A fitted model. [default: the site's own, else model.json]"),
]
GOALS = "satisfaction, coverage, fewest, backbone or lifetime. [default: the site's [plan] goal]"
RELIABILITY = "The least chance that a planned link works. [default: 0.9 with a fitted model]"
_ITERATIONS = "Search for so many rounds, and seek no proof."
_TARGET = "Use the fewest relays that reach this percentage."
_CURVE = "Also give the objective for each smaller budget."
_BEFORE_THE_COMMAND_S = 0.2  # starting Python and reading the arguments
_MOST_ROWS = 40


def command(
    site: options.SiteFile = None,
    goal: Annotated[str | None, typer.Option(help=GOALS)] = None,
    method: Annotated[str, typer.Option(help="auto, or a published method by name.")] = "auto",
    relays: Annotated[int | None, typer.Option(help="The budget, not counting bases.")] = None,
    model: Model = None,
    reliability: Annotated[float | None, typer.Option(help=RELIABILITY)] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds, start-up included.")] = None,
    seed: options.Seed = 0,
    iterations: Annotated[int | None, typer.Option(help=_ITERATIONS)] = None,
    target: Annotated[float | None, typer.Option(help=_TARGET, metavar="PERCENT")] = None,
    curve: Annotated[bool, typer.Option("--curve", help=_CURVE)] = False,
    output: options.Output = options.PLAN,
    json: options.Json = False,
) -> None:
    """Place relays. Ctrl-C ends the search and keeps the best plan so far."""
    started = time.monotonic() - _BEFORE_THE_COMMAND_S
    from relaybench.files.plan import plan_document
    from relaybench.workflows.inputs import load_site
    from relaybench.workflows.plan import plan

    files = options.Workspace(site=site)
    place = load_site(files.required(site, options.SITE))
    if time_limit is not None and time_limit > 0:
        time_limit = max(time_limit - (time.monotonic() - started), 1e-3)
    result = plan(
        place,
        goal=goal,
        method=method,
        relays=relays,
        model=files.model(model, place, goal or place.plan.goal),
        reliability=reliability,
        time_limit_s=time_limit,
        seed=seed,
        iterations=iterations,
        target_percent=target,
        curve=curve,
        output=output,
    )
    if json:
        show_json(plan_document(result))
    else:
        show_plan(result)
        print(f"\nWrote {output}.")


def show_plan(plan: "Plan") -> None:
    from relaybench.reporting.plan_text import curve_rows, plan_facts, relay_rows

    show_facts(plan_facts(plan))
    header, rows = relay_rows(plan)
    print()
    show_table(header, rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        print(f"… and {len(rows) - _MOST_ROWS:,} more.")
    if plan.curve:
        print()
        show_table(*curve_rows(plan))
    print("", *plan.assumptions, sep="\n")
