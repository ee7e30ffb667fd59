"""`relaybench outages`."""

from dataclasses import asdict

from relaybench.cli import options
from relaybench.cli.output import show_json, show_table
from relaybench.cli.plan import Model, model_for


def command(
    site: options.SiteArgument = options.SITE,
    plan: options.PlanArgument = options.PLAN,
    model: Model = None,
    json: options.Json = False,
) -> None:
    """Show what is lost if each single relay dies, worst first."""
    from relaybench.api.endurance import outages
    from relaybench.api.inputs import load_plan, load_site
    from relaybench.reporting.endurance_text import MOST_ROWS, outage_rows

    place, given = load_site(site), load_plan(plan)
    found = outages(place, given, model=model_for(place, model, given.goal))
    if json:
        show_json({"goal": given.goal, "outages": [asdict(each) for each in found]})
        return
    show_table(*outage_rows(found))
    if len(found) > MOST_ROWS:
        print(f"… and {len(found) - MOST_ROWS:,} that cost no more. --json lists them all.")
