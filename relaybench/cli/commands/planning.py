"""Commands that make a plan, or assess one without radios."""

import json
import time
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Exit, Option

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show, show_json, show_text
from sitemodel.progress import stage

_GOAL = (
    "What to optimise, such as satisfaction, coverage, fewest, backbone or lifetime.  "
    "[default: the site's [plan] goal]"
)
_RELIABILITY = (
    "The least probability that a planned link works.  [default: 0.9 if fitted; 0.25 with "
    "[change] or an availability, and 0.05 in a mesh]"
)
_TIME_LIMIT = "Stop after this many seconds, start-up included."
_ITERATIONS = "Search for this many rounds, and do not try to prove the plan optimal."
_TARGET = "Use the fewest relays that reach this percentage of a fully served site's score."
_CURVE = "Also give the objective for each smaller number of relays."
_PARAMETER = "Set one of the method's parameters, such as runs=10; repeatable."
_HISTORY = "Also give the method's score at each iteration."
_CHANNEL = "Measure each pair on this channel; repeatable.  [default: several, with [change]]"
_MODEL_OUTPUT = "Where to write the model.  [default: model.json, beside the plan]"
_BEFORE_THE_COMMAND_S = 0.2  # starting Python and reading the arguments
_MOST_ROWS, _MOST_PROBLEMS = 40, 20

GoalOption = Annotated[str | None, Option(help=_GOAL)]
Relays = Annotated[int | None, Option(help="The most relays to place, not counting bases.")]
Reliability = Annotated[float | None, Option(help=_RELIABILITY)]


def plan(
    site: options.SiteFile = None,
    goal: GoalOption = None,
    method: Annotated[str, Option(help="The algorithm: auto, or a published one.")] = "auto",
    relays: Relays = None,
    gateways: Annotated[int, Option(help="Place this many bases besides the site's own.")] = 0,
    model: options.ModelFile = None,
    reliability: Reliability = None,
    time_limit: Annotated[float | None, Option(help=_TIME_LIMIT)] = None,
    seed: options.Seed = 0,
    iterations: Annotated[int | None, Option(help=_ITERATIONS)] = None,
    target: Annotated[float | None, Option(help=_TARGET, metavar="PERCENT")] = None,
    curve: Annotated[bool, Option("--curve", help=_CURVE)] = False,
    parameter: Annotated[list[str] | None, Option(help=_PARAMETER, metavar="NAME=VALUE")] = None,
    history: Annotated[bool, Option("--history", help=_HISTORY)] = False,
    output: options.Output = options.PLAN,
    as_json: options.Json = False,
) -> None:
    """Choose where the relays go.

    Ctrl-C ends the search and keeps the best plan so far.
    """
    started = time.monotonic() - _BEFORE_THE_COMMAND_S
    with stage("planning"):
        from relaybench.workflows.inputs import load_site
        from relaybench.workflows.plan import plan  # imported now, so that this counts as start-up

        files = options.Workspace(site=site)
        place = load_site(files.required(site, options.SITE))
        if time_limit is not None and time_limit > 0:
            time_limit = max(time_limit - (time.monotonic() - started), 1e-3)
        result = plan(
            place,
            goal=goal,
            method=method,
            relays=relays,
            gateways=gateways,
            model=files.model(model, place, goal or place.plan.goal),
            reliability=reliability,
            time_limit_s=time_limit,
            seed=seed,
            iterations=iterations,
            target_percent=target,
            curve=curve,
            parameters=dict(map(_name_and_value, parameter or ())),
            history=history,
            output=output,
        )
    _show_plan(result, as_json, f"\nWrote {output}.")


def _name_and_value(setting: str) -> tuple[str, object]:
    """Split NAME=VALUE. The value is a number, true or false if it reads as one, and else text."""
    name, equals, value = map(str.strip, setting.partition("="))
    if not equals:
        raise BadParameter(f"'{setting}' is not NAME=VALUE.", param_hint="--parameter")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def scout(
    site: options.SiteFile = None,
    testbed: options.TestbedFile = None,
    goal: GoalOption = None,
    relays: Relays = None,
    links: Annotated[int | None, Option(help="Measure at most this many links.")] = None,
    minutes: Annotated[float | None, Option(help="Take at most this long, with walking.")] = None,
    reliability: Reliability = None,
    earlier: Annotated[
        list[Path] | None, Option(help="Start from these measurements too; repeatable.")
    ] = None,
    store: options.StoreFile = None,
    packets: options.Packets = 20,
    radio: options.Radios = None,
    channel: Annotated[list[int] | None, Option(help=_CHANNEL)] = None,
    seed: options.Seed = 0,
    resume: options.Resume = False,
    simulate: options.Simulate = False,
    rehearse: options.Rehearse = False,
    output: options.Output = options.PLAN,
    model_output: Annotated[Path | None, Option(help=_MODEL_OUTPUT)] = None,
    as_json: options.Json = False,
) -> None:
    """Plan and measure in turns, testing the links that matter most.

    It does the work of survey, fit and plan, within either --links or --minutes. It starts from
    whatever the run store holds. Ctrl-C writes the best plan so far.
    """
    model_output = model_output or output.with_name(options.MODEL.name)
    files = options.Workspace(site=site)
    result = relaybench.scout(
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
        channels=channel or (),
        seed=seed,
        resume=resume,
        simulate=simulate,
        rehearse=rehearse,
        output=output,
        model_output=model_output,
    )
    _show_plan(result.plan, as_json, f"\nWrote {output} and {model_output}.")


def _show_plan(plan: "relaybench.Plan", as_json: bool, written: str) -> None:
    from relaybench.files.plan import plan_document
    from relaybench.reporting.plan_text import curve_rows, history_rows, plan_facts, relay_rows

    if as_json:
        show_json(plan_document(plan))
        return
    header, rows = relay_rows(plan)
    show_text(plan_facts(plan), "", (header, rows[:_MOST_ROWS]), _more(len(rows) - _MOST_ROWS))
    if plan.curve:
        show_text("", curve_rows(plan))
    if plan.history:
        show_text("", history_rows(plan))
    show_text("", *plan.assumptions, written)


def _more(hidden: int, which: str = "more.", indent: str = "") -> str | None:
    """The line that counts the rows left out of a long list. None if there are none."""
    return f"{indent}… and {hidden:,} {which}" if hidden > 0 else None


def evaluate(
    site: options.SiteFile = None,
    plan: options.PlanFile = None,
    model: options.ModelFile = None,
    as_json: options.Json = False,
) -> None:
    """Score any plan, and check it against the site's rules.

    The exit status is 1 if it breaks one.
    """
    from planner.goals import goal_named

    place, given, model = options.Workspace(plan, site).load(site, plan, model)
    result = relaybench.evaluate(place, given, model=model)
    scores = {"goal": given.goal, "objective": result.objective, **result.figures}
    goal = goal_named(given.goal)
    objective = f"{result.objective:,.7g} {goal.unit}"
    if goal.measure in given.figures:
        objective += f" are possible; the plan's own method gives {goal.achieved(given):,.1f}"
    figures = {name.replace("_", " "): f"{x:,.7g}" for name, x in result.figures.items()}
    feasible = "yes" if result.feasible else "no"
    show(
        as_json,
        scores | {"feasible": result.feasible, "problems": result.problems},
        {"goal": given.goal, "objective": objective, **figures, "feasible": feasible},
        *(f"  {problem}" for problem in result.problems[:_MOST_PROBLEMS]),
        _more(len(result.problems) - _MOST_PROBLEMS, indent="  "),
    )
    raise Exit(0 if result.feasible else 1)


def outages(
    site: options.SiteFile = None,
    plan: options.PlanFile = None,
    model: options.ModelFile = None,
    as_json: options.Json = False,
) -> None:
    """Show what the failure of each relay would cost, worst first."""
    from relaybench.reporting.endurance_text import MOST_ROWS, outage_rows

    files = options.Workspace(plan, site)
    place, given, model = files.load(site, plan, model)
    verification = files.optional(None, options.VERIFICATION)
    found = relaybench.outages(place, given, model=model, verification=verification)
    document = {"goal": given.goal, "outages": list(map(asdict, found))}
    more = _more(len(found) - MOST_ROWS, "that cost no more. --json lists them all.")
    show(as_json, document, outage_rows(found), more)


def battery(
    site: options.SiteFile = None, plan: options.PlanFile = None, as_json: options.Json = False
) -> None:
    """Show how many days each relay's battery lasts, shortest first.

    The battery is described in the site's [battery] table.
    """
    from relaybench.reporting.endurance_text import MOST_ROWS, battery_rows

    files = options.Workspace(plan, site)
    site, plan = files.required(site, options.SITE), files.required(plan, options.PLAN)
    lives = relaybench.battery(site, plan)
    document = {"days": lives[0].days if lives else None, "relays": list(map(asdict, lives))}
    more = _more(len(lives) - MOST_ROWS, "that last as long. --json lists them all.")
    show(as_json, document, battery_rows(lives), more)
