"""The planner's entry points: make a plan, score one, and check that its predictions still hold."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from planner.assembly import with_levels
from planner.checks import settled
from planner.deadline import Deadline
from planner.findings import task_for
from planner.goals import Evaluation, goal_named, goal_names
from planner.history import History
from planner.masts import lowered, on_best_mast, on_masts_used
from planner.nodes import nodes_of, with_cables
from planner.plugins import method_named, plan_by
from planner.positions import evaluation_of, score_at
from planner.reliability import Stake, with_promise, with_reliability
from planner.request import Request
from planner.selection.utility import stake_of
from planner.task import Task
from planner.terrain import with_ground_stated
from sitemodel.errors import InfeasibleError, InputError, RelaybenchError, named
from sitemodel.links.model import LinkModel
from sitemodel.mesh_routes import working_part
from sitemodel.plan import Plan
from sitemodel.progress import Stage, stage
from sitemodel.site import Site
from sitemodel.staleness import marked_stale
from sitemodel.threads import one_blas_thread

_SAME_DB = 0.1
_OFF_CANDIDATES = "The plan ignores the site's candidates, so `evaluate` refuses it on this site."
_RELIABILITY_OVER_FUTURES = {"fixed": 0.25, "mesh": 0.05}
"""A search over futures weighs each link's risk itself, so it is offered doubtful links too."""


@one_blas_thread()
def solve(
    site: Site, model: LinkModel | None, request: Request, deadline: Deadline | None = None
) -> Plan:
    """Make a plan for the site. Warnings go into the plan, and are not logged.

    `model` takes the place of the site's own, and `deadline` that of the request's time limit.
    """
    name = request.goal or site.plan.goal
    goal = goal_named(name)
    if request.sizes_budget and not goal.sizes_budget:
        able = " and ".join(each for each in goal_names() if goal_named(each).sizes_budget)
        raise InputError(f"Only the goals {able} take a target or draw a curve.")
    if not goal.needs_model and site.plans_for_futures:
        model = model or site.model
    request = completed(site, model, request)
    off_candidates = site.candidates is not None and request.parameters.get("ignore_candidates")
    site = replace(site, candidates=None) if off_candidates else site
    deadline, own = deadline or Deadline(request.time_limit_s), request.function
    method = partial(plan_by, own) if own else method_named(name, request.method)
    with stage("searching") as searching:
        history = History(request.history, partial(_show_best, searching, goal.unit))
        task = Task(site, model, request, deadline, history=history, scorer=score_at)
        plan = method(on_best_mast(task))
    return _finished(task, plan, bool(off_candidates))


def _show_best(searching: Stage, unit: str, score: float) -> None:
    searching.best = f"{round(score, 1):,.7g} {unit}"


@stage("checking the plan")
def _finished(task: Task, plan: Plan, off_candidates: bool) -> Plan:
    """Lower a method's masts, check and score its plan, and record how it was made."""
    site, model, request, history = task.site, task.model, task.request, task.history
    goal = goal_named(name := str(request.goal))
    if (goal.needs_model or model) and not maximises_expectation(site, model, request):
        plan = lowered(task, plan, partial(evaluation_of, task), goal.minimise)
    evaluation = evaluation_of(task, plan)
    if not evaluation.feasible:
        raise InfeasibleError(
            f"The method '{request.method}' found no plan that keeps the rules. "
            + " ".join(evaluation.problems[:3])
        )
    plan = replace(
        plan,
        goal=name,
        method=request.method,
        parameters={key: _storable(value) for key, value in request.parameters.items()},
        seed=request.seed,
        relays=request.relays if plan.relays is None else plan.relays,
        objective=evaluation.objective,
        routing=site.plan.routing,
        bound=_consistent(plan.bound, evaluation.objective),
        time_limited=task.deadline.cut_short,
        origin=site.origin,
        min_delivery=site.budget.min_delivery or plan.min_delivery,
        warnings=(*plan.warnings, *[_OFF_CANDIDATES] * off_candidates),
    )
    plan = replace(plan, history=history.ending_at(goal.achieved(plan) or 0.0))
    return with_predictions(task, plan)


def with_predictions(task: Task, plan: Plan) -> Plan:
    """Finish a routed plan: its goal's figures, its levels and chances, and what they rest on."""
    site, model, goal = task.site, task.model, goal_named(plan.goal)
    plan = goal.with_figures(task, replace(plan, nodes=with_cables(site, plan.nodes)))
    if not goal.needs_model and model is None:
        return with_ground_stated(plan, site, None)
    plan = with_chances(task, with_levels(task, plan), with_promise)
    if plan.unserved_probability:
        plan = replace(plan, objective=evaluation_of(task, plan).objective)
    link_budget, model = on_masts_used(task, plan).rules.link_budget, task.rules.model
    plan = replace(
        plan,
        reliability=link_budget.reliability,
        unit=model.conditions.unit,
        simulated=model.simulated,
        assumptions=(*link_budget.assumptions, *plan.assumptions),
        warnings=(*link_budget.warnings, *plan.warnings),
    )
    return with_ground_stated(plan, site, model)


def maximises_expectation(site: Site, model: LinkModel | None, request: Request) -> bool:
    """Whether the plan will be made for its expected objective over sampled futures."""
    model, goal = model or site.model, goal_named(request.goal or site.plan.goal)
    by_auto = request.method == "auto" and request.function is None
    able = goal.utility and by_auto and model and model.has_levels
    return site.plans_for_futures and bool(able)


def completed(site: Site, model: LinkModel | None, request: Request) -> Request:
    """The request, with the site's goal and relay budget where it leaves them open."""
    relays = site.plan.relays if request.relays is None else request.relays
    if request.reliability is None and maximises_expectation(site, model, request):
        request = replace(request, reliability=_RELIABILITY_OVER_FUTURES[site.plan.routing])
    return replace(request, goal=request.goal or site.plan.goal, relays=relays)


def evaluate(site: Site, plan: Plan, model: LinkModel | None = None) -> Evaluation:
    """Score a plan from its nodes and what its repairs found, under its budget and reliability."""
    plan = working_part(plan.seen_from(site.origin))
    return evaluation_of(task_for(site, plan, model), plan)


def repredicted(site: Site, plan: Plan, model: LinkModel | None = None) -> Plan:
    """The plan with each link's level, sigma and threshold as the site and model now give them.

    Nodes that the site lists are taken where the site now puts them, with its antennas. Only the
    links change, and none does if the plan has no levels or there is no model.
    """
    if (model or site.model) is None or not plan.has_levels:
        return plan
    here = plan.seen_from(site.origin)
    task = task_for(site, here, model or site.model)
    here = settled(task, _as_listed(task.site, here), has_bases=goal_named(plan.goal).has_bases)[0]
    return replace(plan, links=with_levels(task, here).links)


def checked_for_staleness(site: Site, plan: Plan, model: LinkModel | None) -> Plan:
    """Return the plan, marked stale if a fresh prediction or score differs from its own."""
    try:
        fresh = repredicted(site, plan, model).links
        evaluation = None if plan.objective is None else evaluate(site, plan, model)
    except RelaybenchError:  # there is no model, or no users: nothing to compare the plan with
        return plan
    differing = [
        link
        for link, now in zip(plan.links, fresh, strict=True)
        if link.predicted is not None
        and now.predicted is not None
        and abs(link.predicted - now.predicted) > _SAME_DB
    ]
    if differing:
        names = named([f"{link.tx} - {link.rx}" for link in differing])
        reason = f"The model no longer gives the plan's predictions for {names}."
        return marked_stale(plan, [reason], {link.tx for link in differing})
    if evaluation is None or plan.objective is None:
        return plan
    if evaluation.problems:
        return marked_stale(plan, [f"It breaks the site's rules: {evaluation.problems[0]}"])
    if not math.isclose(evaluation.objective, plan.objective, rel_tol=1e-4):
        scores = f"{evaluation.objective:,.7g}, not {plan.objective:,.7g}"
        return marked_stale(plan, [f"On this site and model its objective is {scores}."])
    return plan


def with_chances(
    task: Task, plan: Plan, estimate: Callable[[Task, Plan, Stake | None], Plan] = with_reliability
) -> Plan:
    """Add the nodes' probabilities and the expected objective, if the links have levels."""
    if not task.rules.has_levels or any(link.threshold is None for link in plan.links):
        return plan
    utility_of = goal_named(plan.goal).utility
    return estimate(task, plan, stake_of(task, plan, utility_of(task)) if utility_of else None)


def _as_listed(site: Site, plan: Plan) -> Plan:
    """Give the plan's bases, existing relays and users the places and antennas in the site."""
    listed = [*nodes_of(site.bases, "base"), *nodes_of(site.existing, "relay")]
    listed += nodes_of(site.users, "sensor") if site.users.listed else []
    now = {(node.id, node.role): node for node in listed}
    nodes = (
        replace(now.get((node.id, node.role), node), tx_power_dbm=node.tx_power_dbm)
        for node in plan.nodes
    )
    return replace(plan, nodes=tuple(nodes))


def _storable(parameter: object) -> object:
    parameter = parameter.item() if isinstance(parameter, np.generic) else parameter
    return parameter if isinstance(parameter, bool | int | float | str | None) else str(parameter)


def _consistent(bound: float | None, objective: float) -> float | None:
    """Return the bound, or the objective if the two differ only by rounding."""
    if bound is not None and abs(bound - objective) <= 1e-7 * max(abs(objective), 1):
        return objective
    return bound
