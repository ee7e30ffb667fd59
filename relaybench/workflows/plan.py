"""The workflows that make a plan and score one."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from planner import solving
from planner.deadline import Deadline
from planner.gateways import plan_with_gateways
from planner.goals import Evaluation
from planner.plugins import function_name
from planner.request import Request
from relaybench.files.parameters import checked_parameters
from relaybench.files.plan import write_plan
from relaybench.workflows.inputs import (
    File,
    ModelInput,
    PlanInput,
    SiteInput,
    load_model,
    load_plan,
    load_site,
)
from relaybench.workflows.outputs import check_outputs
from sitemodel.plan import Plan
from sitemodel.progress import stage
from sitemodel.threads import one_blas_thread

_log = logging.getLogger(__name__)


@one_blas_thread()
def plan(
    site: SiteInput,
    *,
    goal: str | None = None,
    method: str | Callable[..., Any] = "auto",
    parameters: Mapping[str, Any] | None = None,
    relays: int | None = None,
    gateways: int = 0,
    model: ModelInput | None = None,
    reliability: float | None = None,
    time_limit_s: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    target_percent: float | None = None,
    curve: bool = False,
    history: bool = False,
    output: File | None = None,
) -> Plan:
    """Place relays. The time limit, or Ctrl-C, ends the search with the best plan so far.

    `goal` and `relays` default to the site's `[plan]` table, and `model` to its `[model]`.
    `gateways` is the number of bases to place besides the site's own.
    `reliability` is the least chance that a planned link works: 0.9 by default with a fitted
    model, while a model written in the site is planned on its mean. `iterations` fixes the length
    of the search, and skips proving optimality. With `target_percent` the plan has the fewest
    relays that reach it; with `curve` it also holds the objective for each smaller relay count.

    `method` is a name, or your own function that takes a `Task` and returns rows of x and y.
    `parameters` are the method's own, by name. With `history` the plan holds the method's score at
    each iteration.
    """
    check_outputs(site, model, plan=output)
    deadline = Deadline(time_limit_s)
    place, links = load_site(site), None if model is None else load_model(model)
    if isinstance(method, str):
        name, function = method, None
        parameters = checked_parameters(goal or place.plan.goal, method, parameters or {})
    else:
        name, function = function_name(method), method
    request = Request(
        goal=goal,
        method=name,
        function=function,
        parameters=parameters or {},
        relays=relays,
        reliability=reliability,
        time_limit_s=time_limit_s,
        seed=seed,
        iterations=iterations,
        target_percent=target_percent,
        curve=curve,
        history=history,
    )
    limit = (lambda: deadline.remaining_s) if deadline.limited else None
    try:
        with deadline.ended_by_interrupt(), stage("planning", limit):
            result = plan_with_gateways(place, links, request, deadline, gateways)
    except KeyboardInterrupt:
        _log.warning("interrupted before a plan was finished, so none is written.")
        raise
    for warning in result.warnings:
        _log.warning(warning)
    if output is not None:
        write_plan(Path(output), result)
    return result


@one_blas_thread()
@stage("scoring")
def evaluate(site: SiteInput, plan: PlanInput, *, model: ModelInput | None = None) -> Evaluation:
    """Score a plan from its nodes alone, and list the rules that it breaks."""
    links = None if model is None else load_model(model)
    return solving.evaluate(load_site(site), load_plan(plan), links)
