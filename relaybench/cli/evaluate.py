"""`relaybench evaluate`."""

import typer

from relaybench.cli import options
from relaybench.cli.output import show_facts, show_json
from relaybench.cli.plan import Model

_MOST_PROBLEMS = 20


def command(
    site: options.SiteFile = None,
    plan: options.PlanFile = None,
    model: Model = None,
    json: options.Json = False,
) -> None:
    """Score any plan, and check that it keeps the rules. Exits 1 if it does not."""
    from planner.goals import goal_named
    from relaybench.workflows.inputs import load_plan, load_site
    from relaybench.workflows.plan import evaluate

    files = options.Workspace(plan, site)
    place = load_site(files.required(site, options.SITE))
    given = load_plan(files.required(plan, options.PLAN))
    result = evaluate(place, given, model=files.model(model, place, given))
    if json:
        scores = {"goal": given.goal, "objective": result.objective, **result.figures}
        show_json(scores | {"feasible": result.feasible, "problems": result.problems})
    else:
        objective = f"{result.objective:,.7g} {goal_named(given.goal).unit}"
        figures = {name.replace("_", " "): f"{x:,.7g}" for name, x in result.figures.items()}
        feasible = "yes" if result.feasible else "no"
        show_facts({"goal": given.goal, "objective": objective, **figures, "feasible": feasible})
        for problem in result.problems[:_MOST_PROBLEMS]:
            print(f"  {problem}")
        if len(result.problems) > _MOST_PROBLEMS:
            print(f"  … and {len(result.problems) - _MOST_PROBLEMS:,} more.")
    if not result.feasible:
        raise typer.Exit(1)
