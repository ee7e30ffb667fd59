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

_SITE = "The site file. [default: site.toml, beside the plan]"
_VERIFICATION = "What verify wrote. [default: verification.json, beside the plan]"
_STORE = "The survey to fit again, as a run store or a table. [default: runs.db, if there is one]"
_OUTPUT = "The repaired plan. One that it replaces is kept beside it. [default: PLAN]"
_MODEL_OUTPUT = (
    "The refitted model. [default: in place of the model that was read; with -o NAME.json, "
    "NAME.model.json]"
)


def command(
    plan: options.PlanFile = None,
    site: Annotated[Path | None, typer.Option(help=_SITE)] = None,
    verification: Annotated[Path | None, typer.Option(help=_VERIFICATION)] = None,
    model: Model = None,
    store: Annotated[Path | None, typer.Option(help=_STORE)] = None,
    max_added: Annotated[int | None, typer.Option(help="The most relays to add.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help=_OUTPUT)] = None,
    model_output: Annotated[Path | None, typer.Option(help=_MODEL_OUTPUT)] = None,
    as_json: options.Json = False,
) -> None:
    """Propose the least change that makes the verified plan pass.

    The exit status is 1 if something is left that no change to the plan puts right.
    """
    from relaybench.files.repair import repair_document
    from relaybench.workflows.inputs import load_plan, load_site
    from relaybench.workflows.outputs import check_outputs

    files = options.Workspace(plan, site)
    plan, site = files.required(plan, options.PLAN), files.required(site, options.SITE)
    planned, place = load_plan(plan), load_site(site)
    model, output = files.model(model, place, planned), output or plan
    in_place = output.resolve() == plan.resolve()
    if model_output is None and (model or place.model is None):
        # A plan that stays where it is keeps its model, too.
        own = model or plan.parent / options.MODEL
        model_output = own if in_place else output.with_name(f"{output.stem}.model.json")
    check_outputs(site, None if in_place else plan, plan=output, model=model_output)
    repair = relaybench.repair(
        planned,
        place,
        files.required(verification, options.VERIFICATION),
        model=model,
        survey=files.optional(store, options.STORE),
        max_added=max_added,
        output=output,
        model_output=model_output,
    )
    if as_json:
        show_json(repair_document(repair))
    else:
        show_repair(repair)
        if repair.changes:
            print(f"\nWrote {output}. Make the changes, then run `relaybench verify`.")
        if repair.model and model_output:
            advice = "" if in_place else f" Use it with {output}, by --model."
            print(f"Wrote the refitted model to {model_output}.{advice}")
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
