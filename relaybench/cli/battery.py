"""`relaybench battery`."""

from dataclasses import asdict

from relaybench.cli import options
from relaybench.cli.output import show_json, show_table


def command(
    site: options.SiteFile = None,
    plan: options.PlanFile = None,
    json: options.Json = False,
) -> None:
    """Show the days that each relay lasts on the site's [battery], shortest first."""
    from relaybench.reporting.endurance_text import MOST_ROWS, battery_rows
    from relaybench.workflows.endurance import battery

    files = options.Workspace(plan, site)
    lives = battery(files.required(site, options.SITE), files.required(plan, options.PLAN))
    if json:
        days = lives[0].days if lives else None
        show_json({"days": days, "relays": [asdict(life) for life in lives]})
        return
    show_table(*battery_rows(lives))
    if len(lives) > MOST_ROWS:
        print(f"… and {len(lives) - MOST_ROWS:,} that last as long. --json lists them all.")
