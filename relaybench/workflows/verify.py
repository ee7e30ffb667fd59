"""Checking a plan against measurements."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

from radios.clock import Clock, VirtualClock
from radios.testbed import Rig
from relaybench.fieldwork.itineraries.documents import write_itinerary
from relaybench.fieldwork.itineraries.stops import Itinerary
from relaybench.fieldwork.itineraries.travel import Travel
from relaybench.fieldwork.movers.mover import Mover
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.fieldwork.session import RunOptions, open_session
from relaybench.fieldwork.surveying import tunings_for
from relaybench.fieldwork.verifying.far_ends import group_for
from relaybench.fieldwork.verifying.measuring import Inspection
from relaybench.files.tables.hints import NO_HINTS, TableHints
from relaybench.files.verification import write_verification
from relaybench.reporting.junit import write_junit
from relaybench.terminal import Progress, no_progress
from relaybench.verification.diagnosis import diagnose
from relaybench.verification.drift import add_drift
from relaybench.verification.verdicts import judge
from relaybench.workflows.inputs import (
    File,
    MeasurementsInput,
    PlanInput,
    SiteInput,
    TableInput,
    TestbedInput,
    load_deployment,
    load_measurements,
    load_plan_for,
    load_site,
    load_testbed,
)
from relaybench.workflows.outputs import check_outputs
from sitemodel.errors import InputError, named
from sitemodel.plan import Plan
from sitemodel.quantities import UsualPackets
from sitemodel.threads import one_blas_thread
from sitemodel.verification import Installation, Verification

_PACKETS = UsualPackets(200)

log = logging.getLogger(__name__)

_TIMES_ON_VIRTUAL_TIME = 5


@one_blas_thread()
def verify(
    plan: PlanInput,
    testbed: TestbedInput | None = None,
    *,
    measurements: MeasurementsInput | None = None,
    hints: TableHints = NO_HINTS,
    deployment: TableInput | None = None,
    site: SiteInput | None = None,
    store: File | None = None,
    packets: int = _PACKETS,
    radios: Sequence[str] = (),
    channels: Sequence[int] = (),
    minutes: float | None = None,
    every_s: float | None = None,
    times: int | None = None,
    seed: int = 0,
    resume: bool = False,
    simulate: bool = False,
    rehearse: bool = False,
    mover: Mover | None = None,
    progress: Progress = no_progress,
    on_result: Callable[[Verification], None] = lambda verification: None,
    junit: File | None = None,
    output: File | None = None,
) -> Verification:
    """Give each planned link a verdict, from a testbed's radios or from measurements at hand.

    `deployment` is a sheet of the radios and places of the nodes. `packets` is the most to send
    each way. With `every_s` it repeats, `times` times or until Ctrl-C, and returns the last
    result; each is written, and handed to `on_result`, as it comes. `site` gives its
    `min_delivery`, the pace of the walk, and a warning if it has changed since the plan was made.

    With `minutes`, the walk takes only the links whose failure is likeliest and costliest, and the
    rest are not measured. With `rehearse`, the radios are simulated and the prompts are real.

    Each link is measured on each of `channels`, and judged on its worst. A plan for a mesh passes
    if each promised user has a route that does.
    """
    read = (plan, testbed, measurements, hints, deployment, site)
    check_outputs(*read, store=None if testbed is None else store, junit=junit, verification=output)
    place = None if site is None else load_site(site)
    planned = load_plan_for(place, plan)
    _check_request(planned, testbed, measurements, channels, minutes)
    _check_repeats(testbed, every_s, times)
    sheet = load_deployment(deployment, planned)

    def finished(found: Verification) -> Verification:
        found = replace(found, diagnoses=diagnose(planned, found))
        if output is not None:
            write_verification(Path(output), found)
        if junit is not None:
            write_junit(Path(junit), found)
        on_result(found)
        return found

    if testbed is None:
        assert measurements is not None
        found, unmatched = judge(planned, load_measurements(measurements, hints=hints), sheet)
        if unmatched:
            log.warning(
                "%s: rows that end at %s are not used where that is no node's name or place. Name "
                "the ends by node id, or bind those names to nodes in a --deployment sheet.",
                found.source or "the measurements",
                named(list(map(repr, unmatched)), 5, ", …"),
            )
        return finished(found)
    choose = partial(_group, names=radios, sheet=sheet, packets=packets, channels=channels)
    arguments = {"minutes": minutes, "packets": packets, "radios": radios, "channels": channels}
    options = RunOptions(
        store, seed, simulate, resume, mover, rehearse, None if every_s else arguments
    )
    with open_session(load_testbed(testbed), choose, planned.origin, options) as session:
        inspection = Inspection(
            planned, sheet, session, Travel.over(place, planned.origin), minutes
        )
        if every_s is None:
            return finished(inspection.verify(progress))
        latest = None
        try:
            for elapsed_s in _ticks(session.group.rig.clock, every_s, times):
                latest = finished(add_drift(latest, inspection.verify(progress), elapsed_s))
        except KeyboardInterrupt:
            if latest is None:
                raise
        assert latest
        return latest


def verify_itinerary(
    plan: PlanInput,
    testbed: TestbedInput,
    *,
    deployment: TableInput | None = None,
    site: SiteInput | None = None,
    packets: int = _PACKETS,
    radios: Sequence[str] = (),
    channels: Sequence[int] = (),
    minutes: float | None = None,
    gpx: File | None = None,
) -> Itinerary:
    """The stops, distance and time of `verify` with these arguments. Nothing is sent or stored.

    `gpx` is a file to write the stops to, for a phone.
    """
    check_outputs(plan, testbed, deployment, site, map=gpx)
    place, bed = None if site is None else load_site(site), load_testbed(testbed)
    planned = load_plan_for(place, plan)
    _check_request(planned, bed, None, channels, minutes)
    sheet = load_deployment(deployment, planned)
    choose = partial(_group, names=radios, sheet=sheet, packets=packets, channels=channels)
    with open_session(bed, choose, planned.origin, RunOptions.for_dry_run(bed, 0)) as session:
        travel = Travel.over(place, planned.origin)
        itinerary = Inspection(planned, sheet, session, travel, minutes).itinerary()
    if gpx is not None:
        write_itinerary(Path(gpx), itinerary)
    return itinerary


def _group(
    rig: Rig,
    names: Sequence[str],
    sheet: Sequence[Installation],
    packets: int,
    channels: Sequence[int],
) -> RadioGroup:
    """Open the radios. With `channels`, none is reached over the air: retuning would lose it."""
    if not channels:
        return group_for(rig, names, sheet, packets)
    tunings = tunings_for((), channels)
    return RadioGroup(rig, names, packets=packets, tunings=tunings, may_lack_radios=True)


def _check_request(
    plan: Plan,
    testbed: object,
    measurements: object,
    channels: Sequence[int],
    minutes: float | None,
) -> None:
    if not plan.links:
        raise InputError("the plan has no links to verify. `relaybench plan` writes them.")
    if (testbed is None) == (measurements is None):
        raise InputError("verify needs either --testbed or --measurements. Give one of them.")
    if channels and testbed is None:
        raise InputError("--channel tunes radios, so it needs --testbed and not a file.")
    if minutes is not None and testbed is None:
        raise InputError("--minutes limits a walk, so it needs --testbed and not a file.")
    if minutes is not None and not 0 < minutes < math.inf:
        raise InputError(f"--minutes is {minutes:g}. Give more than 0.")


def _check_repeats(testbed: object, every_s: float | None, times: int | None) -> None:
    if every_s is not None and testbed is None:
        raise InputError("--every measures again and again, so it needs --testbed and not a file.")
    if every_s is not None and not 0 < every_s < math.inf:
        raise InputError(f"--every is {every_s:g} s. Give more than 0.")
    if times is not None and (every_s is None or times < 1):
        raise InputError("--times counts the repeats of --every. Give both, and 1 or more.")


def _ticks(clock: Clock, every_s: float, times: int | None) -> Iterator[float]:
    """Wait for each repeat, and yield the seconds since the first.

    A simulated clock never waits, so on one the number of repeats is limited by default.
    """
    if times is None and isinstance(clock, VirtualClock):
        times = _TIMES_ON_VIRTUAL_TIME
    started_s = due_s = clock.now_s()
    for _ in count() if times is None else range(times):
        clock.sleep(max(due_s - clock.now_s(), 0.0))
        due_s = clock.now_s() + every_s
        yield clock.now_s() - started_s
