"""The methods and the scorer of `coverage`."""

from planner.coverage.anneal import anneal
from planner.coverage.sensors import with_lattice
from planner.coverage.worth import coverage_worth
from planner.goals import Goal
from planner.selection.choosers import CHOOSERS
from planner.selection.method import Selection
from planner.selection.worth import scorer, stakes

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
