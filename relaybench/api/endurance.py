"""How a plan of any goal holds up: when a relay dies, and as batteries drain."""

from planner.endurance.battery import BatteryLife, battery_lives
from planner.endurance.outages import Outage, outages_of
from relaybench.api.inputs import File, load_model, load_plan, load_site
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan
from sitemodel.site import Site


def outages(
    site: Site | File, plan: Plan | File, *, model: LinkModel | File | None = None
) -> list[Outage]:
    """What is lost if each single relay dies and the others find new routes, worst first."""
    links = None if model is None else load_model(model)
    return outages_of(load_site(site), load_plan(plan), links)


def battery(site: Site | File, plan: Plan | File) -> list[BatteryLife]:
    """The days that each relay lasts on the site's `[battery]`, shortest first."""
    return battery_lives(load_plan(plan), load_site(site).battery)
