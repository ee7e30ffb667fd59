"""The registry of goals. Each is `GOAL` in the module `goal` of the subpackage of its name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import get_args

from planner.reliability import Stakes
from planner.task import Task
from sitemodel.errors import InputError, suggest
from sitemodel.plan import Goal as GoalName, Plan


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    objective: float
    problems: tuple[str, ...] = ()
    """Each rule that the plan breaks."""
    figures: Mapping[str, float] = field(default_factory=dict)
    """The goal's other scores, by name."""

    @property
    def feasible(self) -> bool:
        return not self.problems


Method = Callable[[Task], Plan]
"""Returns nodes, links and a bound, usually by `assemble`. `solve` scores and labels them."""

Scorer = Callable[[Task, Plan], Evaluation]
"""Is given a plan with all its bases, once the rules that hold for every goal are checked."""


@dataclass(frozen=True, kw_only=True)
class Goal:
    methods: Mapping[str, Method]
    score: Scorer
    stakes: Callable[[Task, Plan], Stakes] | None = None
    """What each user adds, if the objective is a sum over users that a failed link can cut off."""
    unit: str
    """Of the objective."""
    minimise: bool = False
    sizes_budget: bool = False
    """Whether it takes a target and draws the curve of benefit."""
    has_bases: bool = True
    needs_model: bool = True
    """If False, the goal reads `Task.rules` only when a model is given in place of the site's."""

    def method(self, name: str) -> Method:
        """Hyphens and underscores are the same in a name."""
        key = name.replace("-", "_")
        if key not in self.methods:
            raise InputError(f"This goal has no method '{name}'. {suggest(name, self.methods)}")
        return self.methods[key]


def goal_named(name: str) -> Goal:
    if name not in get_args(GoalName):
        raise InputError(f"There is no goal '{name}'. {suggest(name, get_args(GoalName))}")
    goal: Goal = import_module(f"planner.goals.{name}.goal").GOAL
    return goal
