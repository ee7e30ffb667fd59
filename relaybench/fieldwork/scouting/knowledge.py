"""What a scout knows so far: its own measurements and earlier ones, as a model."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from calibration.fitting import fit
from planner.acquisition.places import MeasurementPlaces
from relaybench.fieldwork.itinerary import Point
from relaybench.store.reading import run_measurements
from relaybench.store.runs import Run
from sitemodel.errors import InputError
from sitemodel.links.field import Field
from sitemodel.links.known import KnownLinks
from sitemodel.measurements import Measurements


@dataclass(frozen=True, kw_only=True)
class Knowledge:
    model: KnownLinks | None
    """None while too little has been heard to fit one."""
    base_is_heard: bool
    """Where the site fixes no base, whether anything is."""
    pairs: int
    """Measured by this run."""


@dataclass(frozen=True)
class Learner:
    places: MeasurementPlaces
    run: Run
    earlier: Sequence[Measurements]
    source: str

    def learn(self, out_of_reach: Collection[Point], start: Field | None) -> Knowledge:
        """`start` is the last field, from which the next is found quickly."""
        site, stored = self.places.site, (self.run.connection, self.run.number)
        earlier = [rows.seen_from(site.origin) for rows in self.earlier]
        by_radio = replace(run_measurements(*stored), sources=(self.source,))
        by_place = self.places.as_asked(run_measurements(*stored, by_place=True))
        at_places = _joined([by_place, *earlier])
        model = None
        with suppress(InputError):
            fitted = fit(_joined([by_radio, *earlier]), kind="field", site=site, start=start)
            known = KnownLinks.of(fitted, at_places, site.budget.repeatability_db)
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
    """A run that has measured nothing yet has no unit of its own."""
    return Measurements.join([part for part in parts if len(part)] or parts[:1])
