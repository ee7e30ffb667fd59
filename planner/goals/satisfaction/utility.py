"""Users' satisfaction: by the site's curve, else the model's, else (disk models) a power law."""

import numpy as np

from planner.selection.utility import Utility
from planner.task import Task
from sitemodel.curves.satisfaction import PowerLawCurve, SatisfactionCurve
from sitemodel.errors import InputError


def satisfaction_utility(task: Task) -> Utility:
    weights, (curve, source) = task.users.weight, _curve(task)
    assumptions = (f"Satisfaction: {source}.",)
    if curve is None:
        return Utility(lambda quality: np.full(len(quality.margin), 100.0), weights, assumptions)
    if curve.against == "distance":
        return Utility(lambda quality: curve(quality.distance_m), weights, assumptions)
    return Utility(lambda quality: curve(quality.level), weights, assumptions)


def _curve(task: Task) -> tuple[SatisfactionCurve | None, str]:
    rules, stated = task.rules, task.site.satisfaction
    if stated is not None:
        in_dbm = rules.has_levels and rules.model.conditions.unit == "dBm"
        if stated.against == "level" and not in_dbm:
            raise InputError(
                "The site's [satisfaction] has curve_dbm, but the model has no levels in dBm. "
                "Give curve_m instead."
            )
        return stated, "the site's curve"
    if rules.model.satisfaction is not None:
        return rules.model.satisfaction, "the curve measured in the survey"
    if rules.has_levels:
        return None, "100 points for each user served, since there is no curve"
    radius_m = rules.service_range_m
    return PowerLawCurve(radius_m=radius_m), f"100·(1 − (d / {radius_m:g} m)⁴) points"
