"""The methods and the scorer of `satisfaction`."""

from planner.goals import Goal
from planner.satisfaction.gdba import gdba
from planner.satisfaction.kuo import kuo
from planner.satisfaction.reda import reda
from planner.satisfaction.regular import regular
from planner.satisfaction.worth import satisfaction_worth
from planner.selection.choosers import CHOOSERS
from planner.selection.method import Selection
from planner.selection.worth import scorer, stakes

_CHOOSERS = CHOOSERS | {"reda": reda, "kuo": kuo}

GOAL = Goal(
    methods={name: Selection(satisfaction_worth, choose) for name, choose in _CHOOSERS.items()}
    | {"gdba": gdba, "regular": regular},
    score=scorer(satisfaction_worth),
    stakes=stakes(satisfaction_worth),
    unit="points",
    sizes_budget=True,
)
