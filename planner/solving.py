"""The planner's two entrances: make a plan, and score one."""

from dataclasses import replace
from functools import partial
from typing import cast

from planner.checks import settled
from planner.deadline import Deadline
from planner.goals import Evaluation, Goal, goal_named
from planner.masts import lowered, on_best_mast, on_masts_used
from planner.outside import method_named
from planner.promise import with_promise
from planner.request import Request
from planner.task import Task
from planner.terrain import with_ground_stated
from sitemodel.errors import InfeasibleError, InputError
from sitemodel.links.model import LinkModel
from sitemodel.plan import Goal as GoalName
from sitemodel.plan import Plan
from sitemodel.site import Site


def solve(
    site: Site, model: LinkModel | None, request: Request, deadline: Deadline | None = None
) -> Plan:
    """`model` takes the place of the site's own, and `deadline` that of the request's limit.

    Nothing is logged: warnings are in the plan.
    """
    name = request.goal or site.plan.goal
    goal = goal_named(name)
    if request.sizes_budget and not goal.sizes_budget:
        raise InputError("Only the goals satisfaction and coverage take a target or draw a curve.")
    relays = site.plan.relays if request.relays is None else request.relays
    request = replace(request, goal=name, relays=relays)
    task = Task(site, model, request, deadline or Deadline(request.time_limit_s))
    plan = method_named(name, request.method)(on_best_mast(task))
    if goal.needs_model or model:
        plan = lowered(task, plan, partial(_evaluate, goal, task), goal.minimise)
    evaluation = _evaluate(goal, task, plan)
    if not evaluation.feasible:
        raise InfeasibleError(
            f"The method '{request.method}' found no plan that keeps the rules. "
            + " ".join(evaluation.problems[:3])
        )
    plan = replace(
        plan,
        goal=cast(GoalName, name),
        method=request.method,
        seed=request.seed,
        relays=relays if plan.relays is None else plan.relays,
        objective=evaluation.objective,
        bound=_consistent(plan.bound, evaluation.objective),
        time_limited=task.deadline.cut_short,
        origin=site.origin,
        min_delivery=site.budget.min_delivery or plan.min_delivery,
    )
    if not goal.needs_model and model is None:
        return with_ground_stated(plan, site, None)
    if task.rules.has_levels and all(link.threshold is not None for link in plan.links):
        plan = with_promise(task, plan, goal.stakes(task, plan) if goal.stakes else None)
    return with_ground_stated(_with_terms(plan, on_masts_used(task, plan)), site, task.rules.model)


def evaluate(site: Site, plan: Plan, model: LinkModel | None = None) -> Evaluation:
    """Score a plan from its nodes alone, under its own budget and reliability."""
    relays = site.plan.relays if plan.relays is None else plan.relays
    request = Request(goal=plan.goal, relays=relays, reliability=plan.reliability)
    return _evaluate(goal_named(plan.goal), Task(site, model, request), plan.seen_from(site.origin))


def _evaluate(goal: Goal, task: Task, plan: Plan) -> Evaluation:
    plan, problems = settled(task, plan, has_bases=goal.has_bases)
    evaluation = goal.score(task, plan)
    return replace(evaluation, problems=(*problems, *evaluation.problems))


def _consistent(bound: float | None, objective: float) -> float | None:
    """A bound that differs from the objective by rounding alone is the objective."""
    if bound is not None and abs(bound - objective) <= 1e-7 * max(abs(objective), 1):
        return objective
    return bound


def _with_terms(plan: Plan, task: Task) -> Plan:
    terms, model = task.rules.terms, task.rules.model
    return replace(
        plan,
        reliability=terms.reliability,
        unit=model.conditions.unit,
        simulated=model.simulated,
        assumptions=(*terms.assumptions, *plan.assumptions),
        warnings=(*terms.warnings, *plan.warnings),
    )
