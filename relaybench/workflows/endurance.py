"""The workflows that show what a relay's death costs, and how long batteries last."""

from planner.endurance.battery import BatteryLife, battery_lives
from planner.endurance.outages import Outage, outages_of
from planner.findings import with_failed_links
from relaybench.workflows.inputs import (
    ModelInput,
    PlanInput,
    SiteInput,
    VerificationInput,
    load_current,
    load_model,
    load_plan,
    load_site,
)
from sitemodel.progress import stage
from sitemodel.threads import one_blas_thread


@stage("simulating outages")
@one_blas_thread()
def outages(
    site: SiteInput,
    plan: PlanInput,
    *,
    model: ModelInput | None = None,
    verification: VerificationInput | None = None,
) -> list[Outage]:
    """What is lost if each single relay dies and the others find new routes, worst first.

    No route uses a link that failed in `verification`, or in one that the plan was repaired after.
    """
    place = load_site(site)
    planned, found = load_current(place, plan, verification)
    if found:
        planned = with_failed_links(planned, found)
    return outages_of(place, planned, None if model is None else load_model(model))


def battery(site: SiteInput, plan: PlanInput) -> list[BatteryLife]:
    """The days that each relay lasts on the site's `[battery]`, shortest first."""
    return battery_lives(load_plan(plan), load_site(site).battery)
