"""The `fit` workflow: load measurements, fit a link model, and save it."""

import logging
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from calibration.screening import with_noise_checked
from calibration.selection import Band, select
from relaybench.files.disk import replacing
from relaybench.files.measurements import read_packets_or_transfers
from relaybench.files.tables.hints import NO_HINTS, TableHints
from relaybench.files.tables.in_memory import table_source
from relaybench.store.reading import read_store
from relaybench.verification.period import Period
from relaybench.workflows.inputs import (
    File,
    MeasurementsInput,
    SiteInput,
    load_site,
    store_in,
    table_names,
)
from relaybench.workflows.outputs import check_outputs
from sitemodel.curves.satisfaction import Against
from sitemodel.errors import InputError
from sitemodel.links.model import LinkModel
from sitemodel.measurements import Measurements
from sitemodel.progress import stage
from sitemodel.transfers import Transfers

if TYPE_CHECKING:
    from calibration.curves.satisfaction import Shape
    from calibration.fitting import Kind

log = logging.getLogger(__name__)


@stage("fitting")
def fit(
    *inputs: Transfers | MeasurementsInput,
    site: SiteInput | None = None,
    kind: "Kind" = "auto",
    plain: bool = False,
    curve: "Shape" = "auto",
    against: Against | None = None,
    band_mhz: Band | None = None,
    pool_sites: bool = False,
    since: date | str | None = None,
    until: date | str | None = None,
    hints: TableHints = NO_HINTS,
    output: File | None = None,
    figure: File | None = None,
) -> LinkModel:
    """Fit a link model to run stores and tables. `model.fit` says what was found.

    Tables of file transfers give it a satisfaction curve, of the shape `curve`. `figure` is a
    PNG, SVG or PDF file in which to draw the fit, its errors and its maps.

    A model holds for one site and one band. If the inputs hold several, `site` chooses the site,
    and `band_mhz` or else the site's frequency chooses the band. `band_mhz` is any frequency in
    the band, or a pair (lowest, highest). `pool_sites` fits all the sites as one.

    `since` and `until` keep only the rows of those times, both included. Each is a date or a time,
    or its ISO 8601 text. One with no zone is on the table's own clock, or in UTC for a store.
    """
    if not inputs:
        raise InputError("There is nothing to fit. Name a run store or a table of measurements.")
    check_outputs(*inputs, site, hints, model=output, figure=figure)
    ground = None if site is None else load_site(site)
    period = Period.of(since, until)
    named = zip(inputs, table_names(inputs), strict=True)
    with stage("reading"):
        parts, transfers = _by_kind([_load(each, name, hints) for each, name in named], against)
    if period:
        if transfers is not None:
            raise InputError("Tables of transfers have no times. Leave out --since and --until.")
        parts = period.rows_of(parts)
    packets = select(parts, ground, band_mhz=band_mhz, pool_sites=pool_sites) if parts else None
    del parts  # a million rows take hundreds of megabytes
    from calibration import fitting  # only now, so that a bad file is refused a second sooner
    from calibration.curves.models import with_satisfaction

    model = None
    if packets is not None:
        model = fitting.fit(packets, kind=kind, plain=plain, site=ground)
    if transfers is not None:
        model = with_satisfaction(model, transfers, curve, against, ground)
    assert model is not None
    for warning in model.fit.warnings if model.fit else ():
        log.warning("%s", warning)
    if output is not None:
        from relaybench.files.model import write_model

        write_model(Path(output), model)
    if figure is not None:
        from relaybench.reporting.fit_figures import fit_sheet

        with stage("drawing"), replacing(Path(figure)) as scratch:
            fit_sheet(model).savefig(scratch, dpi=110)
    return model


def _load(
    source: Transfers | MeasurementsInput, name: str, hints: TableHints
) -> Measurements | Transfers:
    if isinstance(source, Measurements | Transfers):
        return source
    if store := store_in(source):
        return read_store(store, to_fit=True)
    table = read_packets_or_transfers(table_source(source, name), hints)
    return table if isinstance(table, Transfers) else with_noise_checked(table, hints.add_snr)


def _by_kind(
    tables: list[Measurements | Transfers], against: Against | None
) -> tuple[list[Measurements], Transfers | None]:
    """Split the inputs into packet tables and joined transfers.

    Satisfaction against level needs a path-loss fit, so with no packets the transfers act as them.
    """
    packets = [each for each in tables if isinstance(each, Measurements)]
    parts = [each for each in tables if isinstance(each, Transfers)]
    transfers = Transfers.join(parts) if parts else None
    if transfers is not None and against == "level" and not packets:
        from calibration.curves.models import as_packets

        packets = [as_packets(transfers)] if np.isfinite(transfers.distance_m).any() else []
    return packets, transfers
