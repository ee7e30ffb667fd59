"""The `predict` workflow: a model's predicted levels for a table of links."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from planner.link_budget import resolve
from relaybench.files.dicts import Document
from relaybench.files.links import read_links, write_links
from relaybench.files.tables.hints import NO_HINTS, TableHints
from relaybench.files.tables.in_memory import table_source
from relaybench.reporting.notebook.frames import data_frame
from relaybench.workflows.inputs import File, MeasurementsInput, ModelInput, load_model, load_site
from relaybench.workflows.outputs import check_outputs
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.errors import InputError
from sitemodel.links.model import LinkModel, Prediction
from sitemodel.measurements import Measurements
from sitemodel.presenting import ShortRepr
from sitemodel.progress import stage
from sitemodel.quantities import LevelUnit
from sitemodel.site import Site
from sitemodel.threads import one_blas_thread

if TYPE_CHECKING:
    from pandas import DataFrame

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True, eq=False)
class PredictedLinks(ShortRepr):
    """What `predict` returns: arrays with an entry for each link, NaN where it has no length."""

    unit: LevelUnit
    predicted: FloatArray
    """The expected reading of a packet, given that it arrives."""
    sigma_db: FloatArray
    """The standard deviation of one packet's reading."""
    mean: FloatArray
    """The link's mean level, heard or not, which plans use. Below `predicted` on weak links."""
    link_sigma_db: FloatArray
    """The standard deviation of the link's mean level."""
    delivery: FloatArray
    extrapolated: BoolArray

    def to_frame(self) -> "DataFrame":
        """A pandas data frame with a row for each link, and the columns that `output` adds."""
        return data_frame(_columns(self) | {"extrapolated": self.extrapolated})


@stage("predicting")
@one_blas_thread()
def predict(
    model: Site | ModelInput,
    links: MeasurementsInput,
    *,
    hints: TableHints = NO_HINTS,
    output: File | None = None,
) -> PredictedLinks:
    """Predict each row of a table of links. `output` is that table with the predictions added.

    `model` is a fitted model, or a site that has a model written in it.
    """
    check_outputs(model, links, hints, predictions=output)
    if isinstance(model, LinkModel) or not (isinstance(model, Site) or _is_site(model)):
        predicted = partial(_predicted, load_model(model))
    else:
        predicted = partial(_predicted_on_site, load_site(model))
    if isinstance(links, Measurements):
        if output is not None:
            raise InputError("`output` copies the columns of a table, so `links` must be one.")
        return predicted(links)
    table = read_links(table_source(links, "the links"), hints)
    found = predicted(table.links)
    if output is not None:
        write_links(Path(output), table, _columns(found))
    return found


def _is_site(given: Document | File) -> bool:
    return "area" in given if isinstance(given, Mapping) else Path(given).suffix.lower() == ".toml"


def _predicted_on_site(site: Site, links: Measurements) -> PredictedLinks:
    """Predict by the site's own model, with its relays' power and threshold, and its obstacles."""
    if site.model is None:
        raise InputError(
            f"The site '{site.name}' has no model written in it. Give its [model] a kind, or name "
            "a model that `relaybench fit` made."
        )
    if links.origin and not site.origin and (site.model.is_spatial or site.area.obstacles):
        raise InputError(
            "The links are in latitude and longitude, but the site is in metres from an unknown "
            "origin. Give the links in the same metres, or give the site's [area] an origin."
        )
    budget, links = resolve(site, site.model, None), links.seen_from(site.origin)
    usual_dbm = np.nan if budget.relay_power_dbm is None else budget.relay_power_dbm
    power_dbm = np.where(np.isnan(links.tx_power_dbm), usual_dbm, links.tx_power_dbm)
    paths, found = links.paths, site.model.predict(links.paths, power_dbm)
    delivery = found.delivery
    if budget.threshold is not None:
        log.info("Delivery is the chance to reach the threshold, %g dBm.", budget.threshold)
        delivery = found.reading.probability(budget.threshold)
    placed = np.isfinite(paths.tx.xy_m + paths.rx.xy_m).all(axis=1)
    blocked = np.zeros(len(paths), bool)
    blocked[placed] = site.area.blocked(paths.tx.xy_m[placed], paths.rx.xy_m[placed])
    level = np.where(blocked, np.nan, found.level)
    return PredictedLinks(
        unit=site.model.conditions.unit,
        predicted=level,
        sigma_db=found.sigma_db,
        mean=level,
        link_sigma_db=found.link_sigma_db,
        delivery=np.where(np.isnan(paths.distance_m), np.nan, delivery * ~blocked),
        extrapolated=found.extrapolated,
    )


def _predicted(model: LinkModel, links: Measurements) -> PredictedLinks:
    if links.origin and not model.conditions.origin and model.is_spatial:
        raise InputError(
            "The links are in latitude and longitude, but the model was fitted in metres from an "
            "unknown origin. Give the links in the same metres."
        )
    paths = links.seen_from(model.conditions.origin).paths
    found = model.predict(paths, links.tx_power_dbm)
    found = replace(found, delivery=np.where(np.isnan(paths.distance_m), np.nan, found.delivery))
    if beyond := np.count_nonzero(found.extrapolated):
        log.warning("Extrapolated beyond the survey: %d of %d links.", beyond, len(paths))
    predicted, sigma_db = model.reception.given_heard(found.level, found.sigma_db)
    return PredictedLinks(
        unit=model.conditions.unit,
        predicted=predicted,
        sigma_db=sigma_db,
        mean=found.level,
        link_sigma_db=found.link_sigma_db,
        delivery=_delivery(model, found),
        extrapolated=found.extrapolated,
    )


def _delivery(model: LinkModel, found: Prediction) -> FloatArray:
    if model.delivery is not None or model.fit is None:
        return found.delivery
    weakest = float(np.nanmin(model.fit.level))
    log.info(
        "The survey did not show where packets stop arriving, so delivery is a lower bound: the "
        "chance to reach %.0f %s, the level of the weakest link heard.",
        weakest,
        model.conditions.unit,
    )
    return found.reading.probability(weakest)


def _columns(found: PredictedLinks) -> dict[str, FloatArray]:
    unit = found.unit.lower()
    return {
        "predicted_dbm": np.full(len(found.mean), np.nan),
        f"predicted_{unit}": found.predicted,
        "sigma_db": found.sigma_db,
        "link_sigma_db": found.link_sigma_db,
        "delivery": found.delivery,
        f"mean_{unit}": found.mean,
        "extrapolated": found.extrapolated.astype(float),
    }
