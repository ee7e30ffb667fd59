"""The methods and the scorer of `satisfaction`."""

from planner.goals import Goal
from planner.satisfaction.worth import satisfaction_worth
from planner.selection.greedy import connected_greedy
from planner.selection.worth import scorer

GOAL = Goal(
    methods=dict.fromkeys(("auto", "greedy"), connected_greedy(satisfaction_worth)),
    score=scorer(satisfaction_worth),
    unit="points",
)
