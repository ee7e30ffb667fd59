"""All that a method or a scorer is given."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from planner.deadline import Deadline
from planner.request import Request
from planner.rules import LinkRules
from sitemodel.arrays import BoolArray
from sitemodel.errors import InputError
from sitemodel.geometry.points import Points
from sitemodel.links.model import LinkModel
from sitemodel.site import Site


@dataclass(frozen=True, eq=False)
class Task:
    """What a planning method is given: the site, the request, and which links would work."""

    site: Site
    model: LinkModel | None = None
    """The model that was given in place of the site's own, if any."""
    request: Request = field(default_factory=Request)
    deadline: Deadline = field(default_factory=Deadline)

    @cached_property
    def rules(self) -> LinkRules:
        model = self.model or self.site.model
        if model is None:
            raise InputError(
                "There is no link model. Run `relaybench survey` and `relaybench fit`, name a "
                "model with --model, or give the site's [model] a kind."
            )
        return LinkRules(self.site, model, self.request.reliability)

    @property
    def budget(self) -> int:
        """The relay budget, for a goal that cannot do without one."""
        if self.request.relays is None:
            raise InputError(
                "There is no relay budget. Give --relays N, or add relays = N to the site's [plan]."
            )
        return self.request.relays

    @property
    def users(self) -> Points:
        """The users, for a goal that cannot do without them."""
        if not len(self.site.users):
            raise InputError(
                'The site has no users. In its [nodes], add users = "users.csv", or '
                "users = { grid = [columns, rows] } to cover the ground."
            )
        return self.site.users

    @cached_property
    def candidates(self) -> Points | None:
        """The site's candidates on ground where a relay may stand. None: anywhere on it."""
        listed = self.site.candidates
        return None if listed is None else listed.take(self.site.area.allows(listed.xy_m))

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.request.seed)

    def linked(self, a_m: ArrayLike, b_m: ArrayLike) -> BoolArray:
        """Whether a relay at each row of `a_m` would have a link to one at each row of `b_m`."""
        a, b = (self.site.relays_at(xy_m) for xy_m in (a_m, b_m))
        return np.asarray(self.rules.link_table(a, b).matrix().toarray(), bool)

    def served(self, xy_m: ArrayLike) -> BoolArray:
        """Whether a relay at each row of `xy_m` would serve each of the users."""
        relays = self.site.relays_at(xy_m)
        table = self.rules.service_table(relays, self.users.ends)
        return np.asarray(table.matrix().toarray(), bool)
