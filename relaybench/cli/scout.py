"""`relaybench scout`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show_json
from relaybench.cli.plan import GOALS, RELIABILITY, show_plan

if TYPE_CHECKING:
    from sitemodel.plan import ScoutStep

_MODEL = "Where to write the model.  [default: model.json, beside the plan]"


def command(
    site: options.SiteFile = None,
    testbed: options.TestbedFile = None,
    goal: Annotated[str | None, typer.Option(help=GOALS)] = None,
    relays: Annotated[int | None, typer.Option(help="The budget, not counting bases.")] = None,
    links: Annotated[int | None, typer.Option(help="Measure at most this many pairs.")] = None,
    minutes: Annotated[float | None, typer.Option(help="Or this long, walking included.")] = None,
    reliability: Annotated[float | None, typer.Option(help=RELIABILITY)] = None,
    earlier: Annotated[
        list[Path] | None, typer.Option(help="Start from these measurements too; repeatable.")
    ] = None,
    store: options.StoreFile = None,
    packets: options.Packets = 20,
    radio: options.Radios = None,
    seed: options.Seed = 0,
    resume: options.Resume = False,
    simulate: options.Simulate = False,
    output: options.Output = options.PLAN,
    model_output: Annotated[Path | None, typer.Option(help=_MODEL)] = None,
    as_json: options.Json = False,
) -> None:
    """Plan with the radios in the loop, measuring the links that decide the plan.

    It starts from whatever the run store holds. Ctrl-C writes the best plan so far.
    """
    from relaybench.files.plan import plan_document

    model_output = model_output or output.with_name(options.MODEL.name)
    files = options.Workspace(site=site)
    plan, _ = relaybench.scout(
        files.required(site, options.SITE),
        files.required(testbed, options.TESTBED),
        links=links,
        minutes=minutes,
        goal=goal,
        relays=relays,
        reliability=reliability,
        earlier=earlier or (),
        store=files.required(store, options.STORE),
        packets=packets,
        radios=radio or (),
        seed=seed,
        resume=resume,
        simulate=simulate,
        report=_show_step,
        output=output,
        model_output=model_output,
    )
    if as_json:
        show_json(plan_document(plan))
    else:
        show_plan(plan)
        print(f"\nWrote {output} and {model_output}.")


def _show_step(step: "ScoutStep", left: str) -> None:
    safe, hopeful = (
        "-" if value is None else f"{value:.5g}" for value in (step.safe, step.hopeful)
    )
    print(
        f"{step.links:4} links measured   safe {safe:>7}   may reach {hopeful:>7}   {left} left",
        file=sys.stderr,
    )
