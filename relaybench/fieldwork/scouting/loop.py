"""The scout's loop: fit, plan, choose a batch of links, measure them, and repeat.

Each batch is saved in the store before it is measured, so that a run killed at any moment resumes
with the same batches and ends with the same plan.
"""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace

import numpy as np

from planner.acquisition.initial_design import initial_design
from planner.acquisition.places import MeasurementPlaces, Pair
from planner.acquisition.posterior import LinkPosterior
from planner.acquisition.scores import QUICK_ITERATIONS, AcquisitionScores, acquisition_scores
from planner.futures.acquisition import futures_scores
from planner.goals import goal_named
from planner.link_budget import resolve
from planner.local_search.places import NO_GROUND
from planner.request import Request
from planner.solving import completed, maximises_expectation, solve
from relaybench.fieldwork.campaign import Campaign
from relaybench.fieldwork.movers.directions import describe_itinerary
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.fieldwork.scouting.budget import Budget, Spending
from relaybench.fieldwork.scouting.knowledge import Knowledge, Learner, usable, with_stored_runs
from relaybench.fieldwork.session import FieldSession
from relaybench.fieldwork.surveying import walker_at
from relaybench.files.schema import parse, plain
from relaybench.store.reading import run_measurements
from sitemodel.arrays import BoolArray
from sitemodel.curves.delivery import DeliveryCurve
from sitemodel.errors import InfeasibleError, RadioError
from sitemodel.links.exponent import SingleExponent
from sitemodel.links.field import Field, field_of
from sitemodel.links.known import lasting_error_db
from sitemodel.links.model import Conditions, LinkModel
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan, Scouting, ScoutStep
from sitemodel.site import Site

log = logging.getLogger(__name__)

_LEAST_GAIN = 0.004
"""Scouting stops when more measuring may improve the plan's objective by less than this share."""
_FEWEST_LINKS = 24
"""The scout never stops early on fewer links, since such a model may be confident by accident."""
_DEAF_AFTER_LINKS = 12

Reporter = Callable[[ScoutStep, str], None]
"""A callback run before each batch, with the progress so far and the budget left, in words."""


@dataclass(frozen=True)
class _Checkpoint:
    batches: tuple[tuple[Pair, ...], ...] = ()
    steps: tuple[ScoutStep, ...] = ()
    real_s: float = 0.0
    field: Field | None = None


class Scout:
    """One scouting run, which alternates between fitting, planning and measuring."""

    def __init__(
        self,
        session: FieldSession,
        places: MeasurementPlaces,
        request: Request,
        budget: Budget,
        earlier: Sequence[Measurements],
        report: Reporter,
    ) -> None:
        self.places, self.request, self.report = places, request, report
        site, self.group = places.whole_site, session.group
        given = usable(earlier, site, self.group)
        _rehearse(places.site, request, self.group)
        job = {**asdict(request), **asdict(budget), "the site": places.fingerprint}
        del job["sampled_candidates"]  # it follows from the site, and older runs lack it
        self.run = session.begin(session.header("scout", site.name, job))
        source = str(session.store or f"a scout of {site.name}")
        given = with_stored_runs(given, self.run, site, self.group)
        self.learner = Learner(places, self.run, given, source)
        walker = walker_at(site, self.group)
        self.spending = Spending(budget, places, walker)
        self.campaign = Campaign(session, walker, self.run, f"scout {session.seed}")
        self.campaign.open_ended = True
        self._checkpoint = self._saved()
        self._known = Knowledge(model=None, base_is_heard=False, pairs=0)
        self._since = time.monotonic() - self._checkpoint.real_s

    def scout(self) -> tuple[Plan, LinkModel]:
        """Run the loop, and return the final plan and model. Ctrl-C ends only the measuring."""
        try:
            for batch in self._checkpoint.batches:
                self._measure(batch)
            while not (stopped := self._step()):
                pass
            self.campaign.finish()
            self._count_the_walk()
        except KeyboardInterrupt:
            log.warning("interrupted: planning on what is measured. --resume goes on from here.")
            stopped = "It was interrupted."
        self._known = self._learn(final=True)
        result = self._conclude(stopped)
        if run_measurements(self.run.connection, self.run.number).last_hop.any():
            log.warning("Levels that may be a router's (last_hop) were left out of the model.")
        return result

    def _step(self) -> str | None:
        """Refit, choose a batch and measure it. Returns the reason if it is time to stop."""
        self._known = known = self._learn()
        self._check_base()
        if self.spending.links_left <= 0:
            return "The budget was spent."
        if known.model is None or not known.base_is_heard:
            reliable, scores = None, AcquisitionScores(self._opening(), None, 1.0)
        else:
            reliable = self._reliable_plan(known.model)
            scores = self._scores(known.model, reliable)
        may_stop = known.model and known.model.fit and known.model.fit.links >= _FEWEST_LINKS
        if (may_stop and scores.gain < _LEAST_GAIN) or not scores.scores:
            return "More measuring was unlikely to help."
        if not (batch := self.spending.next_batch(scores.scores)):
            return "The budget was spent."
        self._save(tuple(batch), self._summary(reliable, scores.best))
        self._measure(batch)
        return None

    def _learn(self, *, final: bool = False) -> Knowledge:
        return self.learner.learn(self.campaign.skipped, self._checkpoint.field, final)

    def _opening(self) -> dict[Pair, float]:
        return initial_design(self.places, self._ruled_out(), self._known.base_is_heard)

    def _reliable_plan(self, model: LinkModel) -> Plan | None:
        try:
            return solve(
                self.places.site, model, replace(self.request, iterations=QUICK_ITERATIONS)
            )
        except InfeasibleError:
            return None

    def _scores(self, model: LinkModel, reliable: Plan | None) -> AcquisitionScores:
        site, left = self.places.site, self.spending.links_left
        request = completed(site, model, self.request)
        utility_of = goal_named(request.goal or "").utility
        sized = len(site.bases) and request.relays is not None
        if not (sized and maximises_expectation(site, model, request)):
            request, utility_of = self.request, None
        link_budget = resolve(site, model, 0.5 if utility_of else request.reliability)
        repeat_db = lasting_error_db(model, site.budget.repeatability_db)
        posterior = LinkPosterior.of(model, self.places, self._ruled_out(), link_budget, repeat_db)
        rng = np.random.default_rng([self.request.seed, len(self._checkpoint.batches)])
        if utility_of:
            share_left = 1 / (1 + len(self.spending.tried) / left)
            return futures_scores(posterior, utility_of, request, share_left, rng)
        return acquisition_scores(posterior, reliable, request, left, rng)

    def _ruled_out(self) -> BoolArray:
        """A place × place mask of the pairs already tried, or with an end that is out of reach."""
        out = np.zeros((len(self.places),) * 2, bool)
        a, b = np.array(list(self.spending.tried), int).reshape(-1, 2).T
        out[a, b] = True
        out[[spot.xy_m in self.campaign.skipped for spot in self.places.spots]] = True
        return out | out.T

    def _check_base(self) -> None:
        bases = self.places.bases.tolist()
        if bases and all(self.places.spots[base].xy_m in self.campaign.skipped for base in bases):
            raise InfeasibleError("The base could not be reached. Move it in the site file.")
        if bases and not np.isin(self.places.pairs, bases).any():
            raise InfeasibleError(
                "There is nothing to measure: the base has no clear path to a user or to a place "
                "for a relay. Move it, or change the site's obstacles or forbidden ground."
            )
        tried = sum(not set(bases).isdisjoint(pair) for pair in self.spending.tried)
        given_up = tried >= _DEAF_AFTER_LINKS or self.spending.links_left <= 0
        if tried and not self._known.base_is_heard and (given_up or not self._opening()):
            raise InfeasibleError(
                f"The base hears nobody: nothing arrived on {tried} of its links, the shortest "
                "among them. Check both radios and their antennas, then raise the base or move it."
            )

    def _save(self, batch: tuple[Pair, ...], step: ScoutStep) -> None:
        goal, left = self.request.goal or self.places.site.plan.goal, self.spending.left
        log.info("%4d links measured, %s left. %s", step.links, left, progress_text(goal, step))
        self.report(step, left)
        batches, steps = (*self._checkpoint.batches, batch), (*self._checkpoint.steps, step)
        checkpoint = _Checkpoint(batches, steps, self._real_s(), field_of(self._known.model))
        self.run.set_note("scout", plain(checkpoint))
        self._checkpoint = self._saved()  # read back, so that a resumed run has identical values

    def _saved(self) -> _Checkpoint:
        return parse(_Checkpoint, self.run.note("scout") or {}, "the run store")

    def _measure(self, batch: Sequence[Pair]) -> None:
        self.campaign.add(self.spending.setups_for(batch))
        self.campaign.measure()
        if self.group.failures:
            raise RadioError(
                f"{' '.join(self.group.failure_reasons)} Nothing is lost: go on with "
                "--resume, or scout again with the other radios, named by --radio."
            )
        if not self.group.simulated:
            self.spending.really_spent(self._real_s())

    def _count_the_walk(self) -> None:
        walked = self.spending.pack_up()
        log.info(
            "In all: %s%s.", describe_itinerary(walked), " if it were real" * self.group.simulated
        )

    def _real_s(self) -> float:
        return time.monotonic() - self._since

    def _summary(self, plan: Plan | None, optimistic: float | None) -> ScoutStep:
        safe = None if plan is None else plan.promise
        links, minutes = self._known.pairs, round(self.spending.minutes, 1)
        return ScoutStep(links=links, minutes=minutes, safe=safe, hopeful=optimistic)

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
        steps = (*self._checkpoint.steps, self._summary(plan, None))
        return replace(plan, scouting=Scouting(stopped=stopped, steps=steps)), model


def progress_text(goal_name: str, step: ScoutStep) -> str:
    """Say what a plan would score now and what more measuring may bring, in the goal's unit."""
    goal = goal_named(goal_name)
    now, best = (None if x is None else round(x, 1) for x in (step.safe, step.hopeful))
    text = f"{goal_name}: " + ("no plan yet" if now is None else f"{now:,.7g} {goal.unit} now")
    if best is None or (now is not None and (best >= now if goal.minimise else best <= now)):
        return text
    way = "down" if goal.minimise else "up"
    return f"{text}, {way} to {best:,.7g} {goal.unit} with more measuring"


def _rehearse(site: Site, request: Request, group: RadioGroup) -> None:
    """Plan once with a free-space model, to raise now any input error that the real plan would."""
    radio, power_dbm = group.descriptions[group.names[0]], group.settings[group.names[0]].power_dbm
    conditions = Conditions(
        unit=radio.unit, power_dbm=power_dbm, power_levels_dbm=radio.power_levels_dbm
    )
    edge = DeliveryCurve(midpoint=-90, width_db=1)
    free_space = SingleExponent(level_at_1m=-20, exponent=2, conditions=conditions, delivery=edge)
    with suppress(InfeasibleError):
        solve(site, free_space, replace(request, iterations=1))
