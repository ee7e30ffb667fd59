"""`relaybench outages`."""

from dataclasses import asdict

from relaybench.cli import options
from relaybench.cli.output import show_json, show_table
from relaybench.cli.plan import Model


def command(
    site: options.SiteFile = None,
    plan: options.PlanFile = None,
    model: Model = None,
    json: options.Json = False,
) -> None:
    """Show what is lost if each single relay dies, worst first."""
    from relaybench.reporting.endurance_text import MOST_ROWS, outage_rows
    from relaybench.workflows.endurance import outages
    from relaybench.workflows.inputs import load_plan, load_site

    files = options.Workspace(plan, site)
    place = load_site(files.required(site, options.SITE))
    given = load_plan(files.required(plan, options.PLAN))
    verification = files.optional(None, options.VERIFICATION)
    found = outages(place, given, model=files.model(model, place, given), verification=verification)
    if json:
        show_json({"goal": given.goal, "outages": [asdict(each) for each in found]})
        return
    show_table(*outage_rows(found))
    if len(found) > MOST_ROWS:
        print(f"… and {len(found) - MOST_ROWS:,} that cost no more. --json lists them all.")
