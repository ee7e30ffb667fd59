"""The measurements that a scout has so far, its own and earlier ones, and the model they give."""

import logging
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from calibration.fitting import fit
from calibration.multipath import with_known_links
from calibration.selection import is_of_site, select
from planner.acquisition.places import MeasurementPlaces
from relaybench.fieldwork.itineraries.stops import XY
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.store.reading import run_measurements, runs_for
from relaybench.store.runs import Run
from sitemodel.errors import InputError
from sitemodel.links.field import Field
from sitemodel.links.known import KnownLinks
from sitemodel.measurements import Measurements
from sitemodel.site import Site

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Knowledge:
    model: KnownLinks | None
    """The fitted model. None while too little has been heard to fit one."""
    base_is_heard: bool
    """Whether a packet has arrived on a link of a base, or on any link if no base is fixed."""
    pairs: int
    """How many pairs of places this run has measured."""


@dataclass(frozen=True)
class Learner:
    """Refits the model to the scout's run, together with the earlier measurements."""

    places: MeasurementPlaces
    run: Run
    earlier: Sequence[Measurements]
    source: str

    def learn(self, out_of_reach: Collection[XY], start: Field | None, final: bool) -> Knowledge:
        """Fit the model to everything measured. `start`, the previous fit, is a warm start.

        Only a `final` model needs the confidence intervals of its delivery curve.
        """
        site, stored = self.places.site, (self.run.connection, self.run.number)
        earlier = [rows.seen_from(site.origin) for rows in self.earlier]
        by_radio = replace(run_measurements(*stored), sources=(self.source,))
        by_place = self.places.snapped(run_measurements(*stored, by_place=True))
        at_places = _joined([by_place, *earlier])
        model = None
        with suppress(InputError):
            rows = _joined([by_radio, *earlier])
            fitted = fit(rows, kind="field", site=site, start=start, intervals=final)
            known = with_known_links(fitted, at_places, site)
            model = known.without(np.array(sorted(out_of_reach)).reshape(-1, 2))
        ends = zip(by_place.tx.tolist(), by_place.rx.tolist(), strict=True)
        pairs = len({frozenset(pair) for pair in set(ends)})
        return Knowledge(model=model, base_is_heard=self._base_is_heard(at_places), pairs=pairs)

    def _base_is_heard(self, rows: Measurements) -> bool:
        heard = rows.take(rows.received > 0).paths
        if not len(self.places.bases):
            return len(heard) > 0
        ends = [self.places.index.find(end) for end in (heard.tx, heard.rx)]
        return bool(np.isin(ends, self.places.bases).any())


def _joined(parts: Sequence[Measurements]) -> Measurements:
    """Join measurements, leaving out empty parts, whose unit may not match the others'."""
    return Measurements.join([part for part in parts if len(part)] or parts[:1])


def usable(
    parts: Sequence[Measurements], site: Site, group: RadioGroup, pool_sites: bool = False
) -> list[Measurements]:
    """Join the rows of this site and the radios' band into a list of one; empty if no `parts`."""
    frequency_hz = next(iter(group.settings.values())).frequency_hz
    band_mhz = frequency_hz and frequency_hz / 1e6
    return [select(parts, site, band_mhz=band_mhz, pool_sites=pool_sites)] if parts else []


def with_stored_runs(
    given: list[Measurements], run: Run, site: Site, group: RadioGroup
) -> list[Measurements]:
    """Add to `given` this site's runs from before `run`: real or simulated, as the radios are."""
    runs = runs_for(run.connection, "fit", simulated=group.simulated, before=run.number)
    numbers = [each.run for each in runs if is_of_site(each.site, each.origin, site)]
    if others := [f"run {each.run} ('{each.site}')" for each in runs if each.run not in numbers]:
        log.warning(
            "The store's runs of other sites are left out: %s. If the site was only renamed, "
            "name the store with --earlier.",
            ", ".join(others),
        )
    if not numbers:
        return given
    log.info("Starting from what the store holds: run %s.", ", ".join(map(str, numbers)))
    stored = [replace(run_measurements(run.connection, n), sources=(f"run {n}",)) for n in numbers]
    try:
        return usable([*given, *stored], site, group, pool_sites=True)
    except InputError as error:
        log.warning("The store's runs are left out. %s", error)
        return given
