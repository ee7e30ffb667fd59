"""The methods and the scorer of `coverage`."""

from planner.coverage.worth import coverage_worth
from planner.goals import Goal
from planner.selection.greedy import connected_greedy
from planner.selection.worth import scorer

GOAL = Goal(
    methods=dict.fromkeys(("auto", "greedy"), connected_greedy(coverage_worth)),
    score=scorer(coverage_worth),
    unit="%",
)
