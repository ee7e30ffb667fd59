"""Measuring a site, and listing what has been measured."""

import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from radios.testbed import Rig
from relaybench.fieldwork.itineraries.documents import write_itinerary
from relaybench.fieldwork.itineraries.stops import Itinerary
from relaybench.fieldwork.movers.mover import Mover
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.fieldwork.session import FieldSession, RunOptions, open_session
from relaybench.fieldwork.surveying import (
    itinerary_of,
    run_survey,
    site_to_survey,
    suggested_pairs,
    survey_pairs,
    tunings_for,
)
from relaybench.store.database import open_database
from relaybench.store.merging import Merged, merge_stores
from relaybench.store.reading import RunSummary, run_measurements, summarise_runs
from relaybench.store.runs import Run
from relaybench.terminal import Progress, no_progress
from relaybench.workflows.inputs import (
    File,
    PlanInput,
    SiteInput,
    TestbedInput,
    load_plan,
    load_site,
    load_testbed,
)
from relaybench.workflows.outputs import check_outputs
from sitemodel.arrays import FloatArray
from sitemodel.errors import InputError
from sitemodel.links.pairs import distinct_pairs, ends_of
from sitemodel.measurements import Measurements
from sitemodel.presenting import ShortRepr
from sitemodel.quantities import UsualPackets
from sitemodel.site import Site
from sitemodel.threads import one_blas_thread

_PACKETS = UsualPackets(20)


@dataclass(frozen=True)
class Survey(ShortRepr):
    """The result of `survey` or `walk`: the run's summary, its packets and any radio failures."""

    summary: RunSummary
    failures: Mapping[str, str]
    """The radios that were out of action at the end, and why. `resume` measures their links."""
    _source: Measurements | Path

    def _phrases(self) -> Iterator[str]:
        yield f"{self.summary.links:,} links"
        yield f"{self.summary.received:,} of {self.summary.sent:,} packets heard"
        yield from (f"radio '{name}' failed" for name in self.failures)
        yield from ["simulated"] * bool(self.summary.simulated)

    @cached_property
    def measurements(self) -> Measurements:
        """The run's packets, one to a row. They are read from the store on first use."""
        if isinstance(self._source, Measurements):
            return self._source
        with open_database(self._source) as connection:
            rows = run_measurements(connection, self.summary.run)
        return replace(rows, sources=(str(self._source),))

    @property
    def pairs_m(self) -> FloatArray:
        """Both ends of each link, shaped (n, 2, 2), in the order in which they were walked."""
        paths = self.measurements.paths
        return ends_of(paths)[np.sort(distinct_pairs(paths)[0])].reshape(-1, 2, 2)


@one_blas_thread()
def survey(
    site: SiteInput | None,
    testbed: TestbedInput,
    *,
    store: File | None = None,
    minutes: float | None = None,
    packets: int = _PACKETS,
    radios: Sequence[str] = (),
    powers_dbm: Sequence[float] = (),
    channels: Sequence[int] = (),
    duty_cycle: float = 1.0,
    suggest: int | None = None,
    plan: PlanInput | None = None,
    seed: int = 0,
    resume: bool = False,
    simulate: bool = False,
    rehearse: bool = False,
    mover: Mover | None = None,
    progress: Progress = no_progress,
) -> Survey:
    """Measure the links in the site's `[survey]` table, or else a walk of `minutes`.

    Each link is measured at each of `powers_dbm` on each of `channels`, and no radio sends for
    more than `duty_cycle` of the time. A testbed that replays a file needs no site. With no
    `store`, nothing is written. `RadioError` is raised only when fewer than two radios work.
    With `rehearse`, the radios are simulated and the prompts are real.

    With no `channels`, and `[change]` in the site, radios that can do so use several channels.

    With `suggest`, it measures that many links instead: those that most reduce the uncertainty
    left by the runs in `store`, over the site or over the links of `plan`.
    """
    check_outputs(store=store)
    job = _SurveyJob(site, minutes, suggest, plan)
    choose = job.radios(radios, packets, powers_dbm, channels, duty_cycle)
    arguments = {
        "minutes": minutes,
        "packets": packets,
        "radios": radios,
        "powers_dbm": powers_dbm,
        "channels": channels,
        "duty_cycle": duty_cycle,
        "suggest": suggest,
    }
    options = RunOptions(
        store, seed, simulate, resume, mover, rehearse, None if plan else arguments
    )
    with open_session(load_testbed(testbed), choose, job.origin, options) as session:
        place, pairs_m = job.laid_out(session, lambda: session.connection)
        run = run_survey(session, place, pairs_m, progress)
        return survey_of(session, run, f"a survey of {place.name}")


def survey_itinerary(
    site: SiteInput | None,
    testbed: TestbedInput,
    *,
    store: File | None = None,
    minutes: float | None = None,
    packets: int = _PACKETS,
    radios: Sequence[str] = (),
    powers_dbm: Sequence[float] = (),
    channels: Sequence[int] = (),
    duty_cycle: float = 1.0,
    suggest: int | None = None,
    plan: PlanInput | None = None,
    seed: int = 0,
    gpx: File | None = None,
) -> Itinerary:
    """The stops, distance and time of `survey` with these arguments. Nothing is sent or stored.

    `gpx` is a file to write the stops to, for a phone.
    """
    check_outputs(site, testbed, plan, map=gpx)
    job, bed = _SurveyJob(site, minutes, suggest, plan), load_testbed(testbed)
    choose = job.radios(radios, packets, powers_dbm, channels, duty_cycle)
    stored = Path(store) if store and Path(store).exists() else None
    with open_session(bed, choose, job.origin, RunOptions.for_dry_run(bed, seed)) as session:
        reading = open_database(stored, write=stored is None)
        place, pairs_m = job.laid_out(session, lambda: session.resources.enter_context(reading))
        itinerary = itinerary_of(pairs_m, place, session.group)
    if gpx is not None:
        write_itinerary(Path(gpx), itinerary)
    return itinerary


class _SurveyJob:
    """What a survey is asked to measure."""

    def __init__(
        self,
        site: SiteInput | None,
        minutes: float | None,
        suggest: int | None,
        plan: PlanInput | None,
    ) -> None:
        if (suggest is None and plan is not None) or (suggest is not None and suggest < 1):
            raise InputError("say how many links to suggest, 1 or more: --suggest 10.")
        self._minutes, self._suggest = minutes, suggest
        self._plan = None if plan is None else load_plan(plan)
        self._site = None if site is None else load_site(site)
        self.origin = self._site.origin if self._site else None

    def radios(
        self,
        names: Sequence[str],
        packets: int,
        powers_dbm: Sequence[float],
        channels: Sequence[int],
        duty_cycle: float,
    ) -> Callable[[Rig], RadioGroup]:
        return partial(
            RadioGroup,
            names=names,
            packets=packets,
            tunings=tunings_for(powers_dbm, channels),
            duty_cycle=duty_cycle,
            may_lack_radios=True,
            hop=self._site is not None and self._site.change.is_given,
        )

    def laid_out(
        self, session: FieldSession, open_store: Callable[[], sqlite3.Connection]
    ) -> tuple[Site, FloatArray]:
        """The site, and the pairs of places to measure on it."""
        site, minutes = site_to_survey(session.group.rig, self._site), self._minutes
        session.origin = site.origin
        if count := self._suggest:
            return site, suggested_pairs(session, open_store(), site, count, self._plan, minutes)
        return site, survey_pairs(site, session.group, minutes, session.seed)


def survey_of(session: FieldSession, run: Run, source: str) -> Survey:
    (summary,) = summarise_runs(run.connection, run.number)
    rows = session.store or replace(run_measurements(run.connection, run.number), sources=(source,))
    return Survey(summary, session.group.failures, rows)


def runs(store: File) -> list[RunSummary]:
    """The runs in a store, oldest first."""
    with open_database(Path(store)) as connection:
        return summarise_runs(connection)


def merge(*stores: File, output: File) -> Merged:
    """Add the runs of other stores to `output`, which is made if need be. None is added twice."""
    check_outputs(store=output)
    return merge_stores([Path(store) for store in stores], Path(output))
