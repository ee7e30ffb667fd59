"""`relaybench repair`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show_json, show_table
from relaybench.cli.plan import Model

if TYPE_CHECKING:
    from planner.repair.repairing import Repair

_STORE = "The survey to fit again, as a run store or a table. [default: runs.db, if there is one]"
_OUTPUT = "The repaired plan. One that it replaces is kept beside it. [default: PLAN]"


def command(
    plan: options.PlanArgument = options.PLAN,
    site: Annotated[Path, typer.Option(help="The site file.")] = options.SITE,
    verification: Annotated[Path, typer.Option(help="What verify wrote.")] = options.VERIFICATION,
    model: Model = None,
    store: Annotated[Path | None, typer.Option(help=_STORE)] = None,
    max_added: Annotated[int | None, typer.Option(help="The most relays to add.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help=_OUTPUT)] = None,
    as_json: options.Json = False,
) -> None:
    """Propose the least change that makes the verified plan pass.

    The exit status is 1 if something is left that no change to the plan puts right.
    """
    from relaybench.api.inputs import load_plan, load_site
    from relaybench.files.repair import repair_document

    planned, place = load_plan(plan), load_site(site)
    if place.model is None and any(link.predicted is not None for link in planned.links):
        model = options.given_or_present(model, options.MODEL)
    repair = relaybench.repair(
        planned,
        place,
        verification,
        model=model,
        survey=options.given_or_present(store, options.STORE),
        max_added=max_added,
        output=output or plan,
    )
    if as_json:
        show_json(repair_document(repair))
    else:
        show_repair(repair)
        if repair.changes:
            print(f"\nWrote {output or plan}. Make the changes, then run `relaybench verify`.")
    raise typer.Exit(1 if repair.unrepaired else 0)


def show_repair(repair: "Repair") -> None:
    from relaybench.reporting import repair_text as text

    for number, change in enumerate(repair.changes, 1):
        print(f"{number}. {text.instruction(change, repair.plan)}")
    if repair.links:
        print()
        show_table(*text.link_rows(repair))
        print()
    print(*text.summary(repair), sep="\n")
