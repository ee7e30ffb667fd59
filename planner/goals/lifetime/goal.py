"""The methods and the scorer of `lifetime`."""

from planner.goals import Evaluation, Goal
from planner.goals.lifetime import assignment
from planner.goals.lifetime.channel import hop_model_of
from planner.goals.lifetime.placement import Placement
from planner.goals.lifetime.search import auto
from planner.goals.lifetime.wcbip import direct, loop_with
from planner.nodes import ends_of
from planner.task import Task
from sitemodel.plan import Plan


def score(task: Task, plan: Plan) -> Evaluation:
    """From the positions alone, at the best powers and with the best assignment."""
    bases, relays = plan.with_role("base"), plan.with_role("relay")
    problems = [] if relays else ["The plan has no relay."]
    for node in plan.with_role("access_point"):
        problems.append(f"'{node.id}' is an access point, which only a backbone has.")
    if not relays or not bases:
        return Evaluation(objective=0.0, problems=tuple(problems))
    placement = Placement(hop_model_of(task, ends_of(bases)), ends_of(relays))
    figures = {"periods": placement.periods}
    return Evaluation(
        objective=round(placement.packets, 9), problems=tuple(problems), figures=figures
    )


GOAL = Goal(
    methods={
        "auto": auto,
        "wcbip": loop_with(assignment.exact),
        "nearest": loop_with(assignment.nearest),
        "cluster": loop_with(assignment.cluster),
        "direct": direct,
    },
    score=score,
    unit="packets",
    needs_model=False,
)
