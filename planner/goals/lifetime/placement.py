"""Relays at given places, with all that follows from that."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import spatial

from planner.goals.lifetime.assignment import Assigner, transport
from planner.goals.lifetime.channel import HopModel, Onward
from planner.local_search.places import places_near
from planner.nodes import ends_of
from planner.transport import Shipment
from sitemodel.arrays import FloatArray
from sitemodel.geometry.paths import Ends


@dataclass(frozen=True, eq=False)
class Placement:
    channel: HopModel
    relays: Ends
    """The existing ones come first."""
    likely_price: FloatArray | None = None

    @classmethod
    def near(cls, channel: HopModel, xy_m: FloatArray) -> "Placement":
        """The existing relays, and new ones as near to these points as they may stand."""
        existing = channel.task.site.existing
        new = places_near(channel.task, xy_m, existing.xy_m)
        return cls(channel, Ends.join([ends_of(existing), new]))

    def moved(self, xy_m: FloatArray) -> "Placement":
        """With the new relays near these points. A small move is quick to assign."""
        return replace(self.near(self.channel, xy_m), likely_price=self.best.price)

    @property
    def fixed(self) -> int:
        return len(self.channel.task.site.existing)

    @cached_property
    def onward(self) -> Onward:
        return self.channel.onward(self.relays)

    @cached_property
    def delivery(self) -> FloatArray:
        """User × relay, over both hops."""
        return self.channel.uplinks(self.relays) * self.onward.delivery

    @cached_property
    def distance_m(self) -> FloatArray:
        return np.asarray(spatial.distance.cdist(self.channel.task.users.xy_m, self.relays.xy_m))

    @property
    def periods(self) -> float:
        return float(self.onward.buffer.sum()) / len(self.delivery)

    @cached_property
    def best(self) -> Shipment:
        return transport(self.delivery, self.onward.buffer, self.periods, self.likely_price)

    @cached_property
    def packets(self) -> float:
        """The objective: the packets expected under the best assignment, with nothing rounded."""
        return float((self.best.flow * self.delivery).sum())

    def assigned(self, assigner: Assigner) -> FloatArray:
        return assigner(self.delivery, self.distance_m, self.onward.buffer, self.periods)
