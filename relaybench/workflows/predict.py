"""The `predict` workflow: a model's predicted levels for a table of links."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from relaybench.files.links import read_links, write_links
from relaybench.files.tables.hints import NO_HINTS, TableHints
from relaybench.workflows.inputs import File, load_model
from relaybench.workflows.outputs import check_outputs
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.errors import InputError
from sitemodel.links.model import LinkModel, Prediction
from sitemodel.measurements import Measurements
from sitemodel.quantities import LevelUnit

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True, eq=False)
class PredictedLinks:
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


def predict(
    model: LinkModel | File,
    links: Measurements | File,
    *,
    hints: TableHints = NO_HINTS,
    output: File | None = None,
) -> PredictedLinks:
    """Predict each row of a table of links. `output` is that table with the predictions added."""
    check_outputs(model, links, hints, predictions=output)
    fitted = load_model(model)
    if isinstance(links, Measurements):
        if output is not None:
            raise InputError("`output` copies the columns of a table, so `links` must be a file.")
        return _predicted(fitted, links)
    table = read_links(Path(links), hints)
    found = _predicted(fitted, table.links)
    if output is not None:
        write_links(Path(output), table, _columns(found))
    return found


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
