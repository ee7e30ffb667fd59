"""The scout's loop. Each batch is noted in the store before it is measured, so that a run killed at
any moment resumes with the same batches and ends with the same plan."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.acquisition.initial_design import opening
from planner.acquisition.places import MeasurementPlaces, Pair
from planner.acquisition.posterior import LinkPosterior
from planner.acquisition.scores import QUICK_ITERATIONS, AcquisitionScores, acquisition_scores
from planner.link_budget import resolve
from planner.local_search.places import NO_GROUND
from planner.request import Request
from planner.solving import solve
from relaybench.fieldwork.campaign import Campaign
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.fieldwork.scouting.budget import Spending
from relaybench.fieldwork.scouting.knowledge import Knowledge, Learner
from relaybench.files.schema import parse, plain
from relaybench.store.runs import Run
from sitemodel.arrays import BoolArray
from sitemodel.errors import InfeasibleError, RadioError
from sitemodel.links.field import Field, field_of
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan, Scouting, ScoutStep

log = logging.getLogger(__name__)

_WORTH_A_WALK = 0.004
"""The least gain, as a share of the objective, for which measuring goes on."""
_SEASONED_LINKS = 24
"""A model of fewer links may be sure by accident, so its word is not taken for stopping."""
_DEAF_AFTER_LINKS = 12

Reporter = Callable[[ScoutStep, str], None]
"""Called before each batch with how things stand, and with the budget that is left, in words."""


@dataclass(frozen=True)
class _Progress:
    batches: tuple[tuple[Pair, ...], ...] = ()
    steps: tuple[ScoutStep, ...] = ()
    real_s: float = 0.0
    field: Field | None = None


@dataclass
class Scout:
    places: MeasurementPlaces
    request: Request
    ledger: Spending
    learner: Learner
    work: Campaign
    run: Run
    group: RadioGroup
    report: Reporter

    def __post_init__(self) -> None:
        self._progress = self._noted()
        self._known = Knowledge(model=None, base_is_heard=False, pairs=0)
        self._since = time.monotonic() - self._progress.real_s

    def scout(self) -> tuple[Plan, LinkModel]:
        """The careful plan and its model. Ctrl-C ends the measuring, and loses nothing."""
        try:
            for batch in self._progress.batches:
                self._measure(batch)
            while not (stopped := self._step()):
                pass
            self.run.finish()
        except KeyboardInterrupt:
            log.warning("interrupted: planning on what is measured. --resume goes on from here.")
            stopped, self._known = "It was interrupted.", self._learn()
        return self._conclude(stopped)

    def _step(self) -> str | None:
        """Think, then measure one batch. Returns the reason if it is time to stop."""
        self._known = known = self._learn()
        self._check_the_base()
        if self.ledger.links_left <= 0:
            return "The budget was spent."
        if known.model is None or not known.base_is_heard:
            careful, hopes = None, AcquisitionScores(self._opening(), None, 1.0)
        else:
            careful = self._careful(known.model)
            hopes = self._hopes(known.model, careful)
        seasoned = known.model and known.model.fit and known.model.fit.links >= _SEASONED_LINKS
        if (seasoned and hopes.gain < _WORTH_A_WALK) or not hopes.worth:
            return "More measuring was unlikely to help."
        if not (batch := self.ledger.next_batch(hopes.worth)):
            return "The budget was spent."
        self._note(tuple(batch), self._standing(careful, hopes.best))
        self._measure(batch)
        return None

    def _learn(self) -> Knowledge:
        return self.learner.learn(self.work.skipped, self._progress.field)

    def _opening(self) -> dict[Pair, float]:
        return opening(self.places, self._ruled_out(), self._known.base_is_heard)

    def _careful(self, model: LinkModel) -> Plan | None:
        try:
            return solve(
                self.places.site, model, replace(self.request, iterations=QUICK_ITERATIONS)
            )
        except InfeasibleError:
            return None

    def _hopes(self, model: LinkModel, careful: Plan | None) -> AcquisitionScores:
        site = self.places.site
        terms = resolve(site, model, self.request.reliability)
        outlook = LinkPosterior.of(
            model, self.places, self._ruled_out(), terms, site.budget.repeatability_db
        )
        rng = np.random.default_rng([self.request.seed, len(self._progress.batches)])
        return acquisition_scores(outlook, careful, self.request, self.ledger.links_left, rng)

    def _ruled_out(self) -> BoolArray:
        """Place × place: the pairs that have been tried, and all those of a place out of reach."""
        out = np.zeros((len(self.places),) * 2, bool)
        a, b = np.array(list(self.ledger.tried), int).reshape(-1, 2).T
        out[a, b] = True
        out[[spot.xy_m in self.work.skipped for spot in self.places.spots]] = True
        return out | out.T

    def _check_the_base(self) -> None:
        bases = self.places.bases.tolist()
        if bases and all(self.places.spots[base].xy_m in self.work.skipped for base in bases):
            raise InfeasibleError("The base could not be reached. Move it in the site file.")
        if bases and not np.isin(self.places.pairs, bases).any():
            raise InfeasibleError(
                "There is nothing to measure: the base has no clear path to a user or to a place "
                "for a relay. Move it, or change the site's obstacles or forbidden ground."
            )
        tried = sum(not set(bases).isdisjoint(pair) for pair in self.ledger.tried)
        hopeless = tried >= _DEAF_AFTER_LINKS or self.ledger.links_left <= 0
        if tried and not self._known.base_is_heard and (hopeless or not self._opening()):
            raise InfeasibleError(
                f"The base hears nobody: nothing arrived on {tried} of its links, the shortest "
                "among them. Check both radios and their antennas, then raise the base or move it."
            )

    def _note(self, batch: tuple[Pair, ...], step: ScoutStep) -> None:
        self.report(step, self.ledger.left)
        batches, steps = (*self._progress.batches, batch), (*self._progress.steps, step)
        self.run.set_note(
            "scout", plain(_Progress(batches, steps, self._real_s(), field_of(self._known.model)))
        )
        self._progress = self._noted()  # as a resumed run would have it, to the last bit

    def _noted(self) -> _Progress:
        progress: _Progress = parse(_Progress, self.run.note("scout") or {}, "the run store")
        return progress

    def _measure(self, batch: Sequence[Pair]) -> None:
        self.work.carry_out(self.ledger.stops_for(batch))
        if failures := self.group.failures:
            raise RadioError(
                f"{' '.join(dict.fromkeys(failures.values()))} Nothing is lost: go on with "
                "--resume, or scout again with the other radios, named by --radio."
            )
        if not self.group.simulated:
            self.ledger.really_spent(self._real_s())

    def _real_s(self) -> float:
        return time.monotonic() - self._since

    def _standing(self, plan: Plan | None, hopeful: float | None) -> ScoutStep:
        safe = None if plan is None else plan.promise
        links, minutes = self._known.pairs, round(self.ledger.minutes, 1)
        return ScoutStep(links=links, minutes=minutes, safe=safe, hopeful=hopeful)

    def _conclude(self, stopped: str) -> tuple[Plan, LinkModel]:
        if (model := self._known.model) is None:
            if not self.places.site.candidates:
                raise InfeasibleError(NO_GROUND)
            raise InfeasibleError(
                f"Too little has been heard to plan on. {stopped} Give a larger budget, or go on "
                "with --resume."
            )
        request = replace(self.request, sampled_candidates=self.places.laid_out)
        plan = solve(self.places.whole_site, model, request)
        steps = (*self._progress.steps, self._standing(plan, None))
        return replace(plan, scouting=Scouting(stopped=stopped, steps=steps)), model
