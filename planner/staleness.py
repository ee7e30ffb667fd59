"""Whether the site and the model still give the figures that a plan states."""

from __future__ import annotations

import math

from planner.solving import evaluate, repredicted
from sitemodel.errors import RelaybenchError
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan
from sitemodel.site import Site
from sitemodel.staleness import marked_stale, named

_SAME_DB = 0.1


def held_to_model(site: Site, plan: Plan, model: LinkModel | None) -> Plan:
    """The plan, marked stale if a fresh prediction or a fresh score differs from its own."""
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
