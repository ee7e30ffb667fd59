"""The input of a planning method or a scorer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from planner.deadline import Deadline
from planner.evaluation import Evaluation
from planner.history import History
from planner.request import Request
from planner.rules import LinkRules
from sitemodel.arrays import BoolArray
from sitemodel.errors import InputError
from sitemodel.geometry.points import Points
from sitemodel.links.model import LinkModel
from sitemodel.presenting import ShortRepr
from sitemodel.site import Site

_SLIVER_M = 0.01  # ground narrower than twice this is left over from rounding a polygon's corners


@dataclass(frozen=True, eq=False)
class Task(ShortRepr):
    """What a planning method is given: the site, the request, and which links would work."""

    site: Site
    model: LinkModel | None = None
    """The model that was given in place of the site's own, if any."""
    request: Request = field(default_factory=Request)
    deadline: Deadline = field(default_factory=Deadline)
    base_was_placed: bool = False
    """Whether a method chose the base in `site`, because the user's site has none."""
    history: History = field(default_factory=History)
    """Where a method records its progress."""
    scorer: "Callable[[Task, ArrayLike], Evaluation] | None" = None
    """The function behind `score`, which knows the goals and so is supplied by the planner."""
    lattice_spacing_m: float | None = None
    """The spacing of the sensor lattice in a plan that is being edited, to be kept if possible."""
    longest_m: tuple[float, float] | None = None
    """The longest paths to a user and between relays that `rules` tabulate.

    It is set when time is short, and when places are refined around a choice.
    """

    @cached_property
    def rules(self) -> LinkRules:
        model = self.model or self.site.model
        if model is None:
            raise InputError(
                "There is no link model. Run `relaybench survey` and `relaybench fit`, name a "
                "model with --model, or give the site's [model] a kind."
            )
        rules = LinkRules(self.site, model, self.request.reliability)
        return rules.up_to(*self.longest_m) if self.longest_m else rules

    @property
    def budget(self) -> int:
        """The most relays that the plan may use. Raises `InputError` if no budget was given."""
        if self.request.relays is None:
            raise InputError(
                "There is no relay budget. Give --relays N, or add relays = N to the site's [plan]."
            )
        return self.request.relays

    @property
    def users(self) -> Points:
        """The site's users. Raises `InputError` if it has none."""
        if not len(self.site.users):
            raise InputError(
                'The site has no users. In its [nodes], add users = "users.csv", or '
                "users = { grid = [columns, rows] } to cover the ground."
            )
        return self.site.users

    @cached_property
    def candidates(self) -> Points | None:
        """The site's candidate places on allowed ground, or None if relays may stand anywhere."""
        listed = self.site.candidates
        if listed is None and self.site.area.allowed.buffer(-_SLIVER_M).is_empty:
            return Points.at([], "c")
        return None if listed is None else listed.take(self.site.area.allows(listed.xy_m))

    @property
    def tries_every_place(self) -> bool:
        """Whether `candidates` are all the options, so that a proof on them holds for the site.

        They are not if the planner chose the places, the base, or one of several masts. A fitted
        model may be surer of a lower mast, so there the tallest is not always the best.
        """
        if self.candidates is None:
            return False
        one_mast_of_many = len(self.site.masts_m) > 1 and self.rules.model.fit is not None
        chosen = self.request.sampled_candidates or self.base_was_placed or one_mast_of_many
        return not chosen or not len(self.candidates)

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.request.seed)

    def score(self, xy_m: ArrayLike) -> Evaluation:
        """What the positions would score, and the rules they break, if a method returned them."""
        if self.scorer is None:
            raise InputError("Only the task that `plan` gives to a method can score positions.")
        return self.scorer(self, xy_m)

    def linked(self, a_m: ArrayLike, b_m: ArrayLike) -> BoolArray:
        """Whether a relay at each row of `a_m` would have a link to one at each row of `b_m`."""
        a, b = (self.site.relays_at(xy_m) for xy_m in (a_m, b_m))
        return np.asarray(self.rules.link_table(a, b).matrix().toarray(), bool)

    def served(self, xy_m: ArrayLike) -> BoolArray:
        """Whether a relay at each row of `xy_m` would serve each of the users."""
        relays = self.site.relays_at(xy_m)
        table = self.rules.service_table(relays, self.users.ends)
        return np.asarray(table.matrix().toarray(), bool)
