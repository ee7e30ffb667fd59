"""Placements of relays for `lifetime`: what each delivers, and those that searches start from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import spatial

from planner.goals.lifetime.assignment import Assigner, transport
from planner.goals.lifetime.channel import HopModel, Onward, hop_model_of
from planner.local_search.places import places_near, with_a_base
from planner.nodes import ends_of
from planner.task import Task
from planner.transport import Shipment
from sitemodel.arrays import FloatArray
from sitemodel.errors import InfeasibleError
from sitemodel.geometry.paths import Ends


@dataclass(frozen=True, eq=False)
class Placement:
    channel: HopModel
    relays: Ends
    """The relays' antennas, with the existing ones first."""
    initial_price: FloatArray | None = None

    @classmethod
    def near(cls, channel: HopModel, xy_m: FloatArray) -> "Placement":
        """A placement of the existing relays, and new ones as near these points as is allowed."""
        existing = channel.task.site.existing
        new = places_near(channel.task, xy_m, existing.xy_m)
        return cls(channel, Ends.join([ends_of(existing), new]))

    def moved(self, xy_m: FloatArray) -> "Placement":
        """The placement with its new relays near these points, warm-started from this one."""
        return replace(self.near(self.channel, xy_m), initial_price=self.best.price)

    @property
    def fixed(self) -> int:
        return len(self.channel.task.site.existing)

    @cached_property
    def onward(self) -> Onward:
        return self.channel.onward(self.relays)

    @cached_property
    def delivery(self) -> FloatArray:
        """User × relay: the probability that a packet crosses both hops to a base."""
        return self.channel.uplinks(self.relays) * self.onward.delivery

    @cached_property
    def distance_m(self) -> FloatArray:
        return np.asarray(spatial.distance.cdist(self.channel.task.users.xy_m, self.relays.xy_m))

    @property
    def periods(self) -> float:
        return float(self.onward.buffer.sum()) / len(self.delivery)

    @cached_property
    def best(self) -> Shipment:
        return transport(self.delivery, self.onward.buffer, self.periods, self.initial_price)

    @cached_property
    def packets(self) -> float:
        """The objective: the packets expected under the best assignment, with nothing rounded."""
        return float((self.best.flow * self.delivery).sum())

    def assigned(self, assigner: Assigner) -> FloatArray:
        return assigner(self.delivery, self.distance_m, self.onward.buffer, self.periods)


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
    """A relay position for each sector of users, `share` of the way from a base to their centroid.

    Sectors share the users evenly, from the widest angular gap, shifted by a share `turn` of users.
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
