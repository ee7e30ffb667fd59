"""The `monitor` workflow: what has happened to a deployed network, from its logs."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from relaybench.files.monitoring import write_monitoring
from relaybench.files.tables.hints import NO_HINTS, TableHints
from relaybench.store.database import open_database
from relaybench.store.reading import run_measurements, runs_for
from relaybench.verification.monitoring.events import is_same_event
from relaybench.verification.monitoring.summary import Expectations, summarise
from relaybench.verification.verdicts import judge
from relaybench.workflows.inputs import (
    File,
    MeasurementsInput,
    PlanInput,
    SiteInput,
    TableInput,
    VerificationInput,
    load_deployment,
    load_measurements,
    load_plan_for,
    load_site,
    load_verification,
    store_in,
)
from relaybench.workflows.outputs import check_outputs
from sitemodel.errors import InputError, suggest
from sitemodel.measurements import Measurements
from sitemodel.monitoring import LogEvent, Monitoring
from sitemodel.plan import Plan
from sitemodel.progress import stage
from sitemodel.threads import one_blas_thread
from sitemodel.verification import Installation

log = logging.getLogger(__name__)

_POLL_S = 0.5
_IDLE = 4
"""A growing log is read again only after this many times as long as its last reading took."""


@stage("monitoring")
@one_blas_thread()
def monitor(
    *logs: MeasurementsInput,
    plan: PlanInput | None = None,
    site: SiteInput | None = None,
    deployment: TableInput | None = None,
    verification: VerificationInput | None = None,
    threshold: float | None = None,
    timezone: str | None = None,
    hints: TableHints = NO_HINTS,
    follow: bool = False,
    on_event: Callable[[LogEvent], None] = lambda event: None,
    output: File | None = None,
) -> Monitoring:
    """Find the events in timed measurements, and the availability of links and users.

    `logs` are tables, LoRaWAN uplinks, or run stores, whose verifications are read. With a `plan`,
    links are compared with their predictions and thresholds, and with `verification`: a result of
    `verify`, or a run store, whose first is taken. `threshold` is in the log's unit, and overrides
    the plan's. `site` gives its `min_delivery` or, with no plan, its threshold. `timezone`, such as
    "Europe/Berlin", is the clock on which hours are given, and that of times that state no zone.

    Each event is handed to `on_event` once. With `follow`, the logs are read again whenever they
    grow, until Ctrl-C, and the last result is returned.
    """
    if not logs:
        raise InputError("There is nothing to monitor. Name a log, or a run store.")
    if threshold is not None and not -200 < threshold < 30:
        raise InputError(f"The threshold is {threshold:g}. Give a level, such as -85.")
    if timezone is not None and hints.utc_offset_h is not None:
        raise InputError("Give either --timezone or --utc-offset, not both.")
    check_outputs(*logs, plan, site, deployment, verification, hints, monitoring=output)
    zone = None if timezone is None else _zone(timezone)
    if plan is None and site is not None and threshold is None:
        threshold = load_site(site).budget.threshold_dbm
    expected = Expectations(threshold=threshold)
    if plan is not None:
        planned = load_plan_for(site, plan)
        sheet = load_deployment(deployment, planned)
        verified = {} if verification is None else _first_levels(planned, sheet, verification)
        expected = replace(expected, plan=planned, sheet=sheet, verified=verified)
    told: list[LogEvent] = []
    hints = replace(hints, growing=True)

    def read() -> Monitoring:
        rows = load_measurements(*map(_verifications_if_store, logs), hints=hints)
        result = summarise(rows, expected, zone)
        if output is not None:
            write_monitoring(Path(output), result)
        known = [any(is_same_event(each, old) for old in told) for each in result.events]
        # Each event replaces its earlier readings, so that one that has ended can happen again.
        told[:] = [old for old in told if not any(is_same_event(old, e) for e in result.events)]
        told.extend(result.events)
        for event, is_known in zip(result.events, known, strict=True):
            if not is_known:
                on_event(event)
        return result

    files = [Path(each) for each in logs if isinstance(each, str | PathLike)]
    return _followed(files, read) if follow else read()


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        places = sorted(each for each in available_timezones() if "/" in each)
        raise InputError(f"There is no time zone '{name}'. {suggest(name, places)}") from None


def _verify_runs(path: Path) -> Iterator[Measurements]:
    """A store's verifications, oldest first, with their ends named by node id."""
    with open_database(path) as connection:
        for run in runs_for(connection, "read"):
            if run.kind == "verify":
                yield run_measurements(connection, run.run, by_place=True)


def _verifications_if_store(source: MeasurementsInput) -> MeasurementsInput:
    if not (store := store_in(source)):
        return source
    if not (runs := list(_verify_runs(store))):
        raise InputError(f"{source} holds no verification. Run `relaybench verify`, or name a log.")
    return replace(Measurements.join(runs), sources=(str(source),))


def _first_levels(
    plan: Plan, sheet: Sequence[Installation], given: VerificationInput
) -> dict[tuple[str, str], float]:
    """The first level that was verified in each direction of each of the plan's links."""
    if not (store := store_in(given)):
        found = load_verification(given)
        if found.plan_fingerprint != plan.fingerprint:
            log.warning("The verification is of another plan, and is left out.")
            return {}
        verifications = iter([found])
    else:
        verifications = (judge(plan, run, sheet, set())[0] for run in _verify_runs(store))
    levels: dict[tuple[str, str], float] = {}
    for each in verifications:
        for link in each.links:
            for ends, way in (
                ((link.tx, link.rx), link.forward),
                ((link.rx, link.tx), link.reverse),
            ):
                if way and way.measured is not None:
                    levels.setdefault(ends, round(way.measured, 1))
        if all((link.tx, link.rx) in levels for link in plan.links):
            break
    return levels


def _followed(files: Sequence[Path], read: Callable[[], Monitoring]) -> Monitoring:
    """Read the files now, and whenever they change, until Ctrl-C.

    One that cannot be read for now, as when it is empty or is being rotated, only warns.
    """
    if not files:
        raise InputError("Only a file can be followed. Name one.")
    if missing := [path for path in files if not path.is_file()]:
        raise InputError(f"{missing[0]}: there is no such file to follow.")
    latest, seen, fault = None, None, None
    with suppress(KeyboardInterrupt):
        while True:
            started_s = time.monotonic()
            if (state := _state(files)) != seen:
                try:
                    with _quiet(latest is not None):
                        latest, fault = read(), None
                except InputError as error:
                    if str(error) != fault:
                        log.warning("%s Waiting for it to change.", fault := str(error))
                seen = state
            time.sleep(max(_POLL_S, _IDLE * (time.monotonic() - started_s)))
    if latest is None:
        raise KeyboardInterrupt
    return latest


def _state(files: Sequence[Path]) -> list[tuple[int, int]]:
    """The sizes and times of the files, and of any store's write-ahead log."""
    found = []
    for path in (*files, *(each.with_name(f"{each.name}-wal") for each in files)):
        with suppress(OSError):
            found.append((path.stat().st_size, path.stat().st_mtime_ns))
    return found


@contextmanager
def _quiet(wanted: bool) -> Iterator[None]:
    """Hold back the notes on a file, which were shown when it was first read."""
    before = logging.root.manager.disable
    logging.disable(max(before, logging.WARNING * wanted))
    try:
        yield
    finally:
        logging.disable(before)
