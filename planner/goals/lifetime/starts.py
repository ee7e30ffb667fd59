"""The problem as its methods take it, and places to start them from."""

import numpy as np
from scipy import spatial

from planner.goals.lifetime.channel import HopModel, hop_model_of
from planner.local_search.places import with_a_base
from planner.nodes import ends_of
from planner.task import Task
from sitemodel.arrays import FloatArray
from sitemodel.errors import InfeasibleError


def channel_for(task: Task) -> HopModel:
    if task.budget < max(len(task.site.existing), 1):
        raise InfeasibleError(
            f"The budget of {task.budget} is too small: users send only through relays, and "
            "existing ones stay. Raise --relays."
        )
    task = with_a_base(task)
    return hop_model_of(task, ends_of(task.site.bases))


def home_m(task: Task) -> FloatArray:
    """The position of each user's nearest base."""
    bases_m = task.site.bases.xy_m
    return np.asarray(bases_m[spatial.KDTree(bases_m).query(task.users.xy_m)[1]])


def fanned_out(task: Task, share: float | FloatArray, turn: float = 0.0) -> FloatArray:
    """New relays evenly over the users' sector, each `share` of the way from a base to its users.

    The fan opens at the widest gap between the users' bearings, or `turn` of them further on.
    """
    users_m, base_m, count = task.users.xy_m, home_m(task), task.budget - len(task.site.existing)
    bearing = np.arctan2(*(users_m - base_m).T[::-1])
    rising = np.sort(bearing)
    opening = rising[(np.diff(rising, append=rising[0] + 2 * np.pi).argmax() + 1) % len(rising)]
    order = np.lexsort(((bearing - opening) % (2 * np.pi), *base_m.T))
    order = np.roll(order, -int(turn * len(order)))
    # With more relays than users, users are repeated so that each relay has some.
    groups = np.array_split(np.repeat(order, count // len(order) + 1), max(count, 1))[:count]
    starts_m = np.array([base_m[group[len(group) // 2]] for group in groups]).reshape(-1, 2)
    ends_m = np.array([users_m[group].mean(axis=0) for group in groups]).reshape(-1, 2)
    return np.asarray(starts_m + np.reshape(share, (-1, 1)) * (ends_m - starts_m))
