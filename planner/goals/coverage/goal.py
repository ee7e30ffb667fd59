"""The definition of the goal `coverage`."""

from planner.endurance.service import weighted_points
from planner.goals import Goal
from planner.goals.coverage.anneal import anneal
from planner.goals.coverage.sensors import with_lattice
from planner.goals.coverage.utility import coverage_worth
from planner.selection.choosers import CHOOSERS
from planner.selection.method import Selection
from planner.selection.utility import scorer, stakes
from sitemodel.plan import Plan


def _facts(plan: Plan) -> dict[str, object]:
    if (lattice := plan.lattice) is None:
        return {}
    return {
        "sensor lattice": f"{lattice.sensors:,} sensors {lattice.spacing_m:.4g} m apart sense "
        f"{lattice.sensed_percent:.4g} % of the area; {lattice.unused:,} are unused"
    }


GOAL = Goal(
    methods={
        name: with_lattice(Selection(coverage_worth, choose))
        for name, choose in (CHOOSERS | {"anneal": anneal}).items()
    },
    score=scorer(coverage_worth),
    stakes=stakes(coverage_worth),
    unit="%",
    sizes_budget=True,
    service=weighted_points(coverage_worth, "%"),
    links_suffice=lambda site: site.users.listed,
    description="Relays are placed to serve the greatest share of the ground, each with a chain of "
    "links to a base.",
    facts=_facts,
)
