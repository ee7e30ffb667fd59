"""The methods and the scorer of `coverage`."""

from planner.goals import Goal
from planner.goals.coverage.anneal import anneal
from planner.goals.coverage.sensors import with_lattice
from planner.goals.coverage.utility import coverage_worth
from planner.selection.choosers import CHOOSERS
from planner.selection.method import Selection
from planner.selection.utility import scorer, stakes

GOAL = Goal(
    methods={
        name: with_lattice(Selection(coverage_worth, choose))
        for name, choose in (CHOOSERS | {"anneal": anneal}).items()
    },
    score=scorer(coverage_worth),
    stakes=stakes(coverage_worth),
    unit="%",
    sizes_budget=True,
)
