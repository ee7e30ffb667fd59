"""Updating a link model with the levels measured on a deployed plan's links (a verification)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from calibration import fitting
from calibration.multipath import with_known_links
from sitemodel.links.known import KnownLinks
from sitemodel.links.model import LinkModel
from sitemodel.measurements import Measurements
from sitemodel.plan import Node, Plan
from sitemodel.progress import stage
from sitemodel.repairs import weak_radio_loss_db
from sitemodel.site import Site
from sitemodel.verification import Cause, Direction, Verification

_PROPAGATION_CAUSES: tuple[Cause, ...] = ("model off", "thin margin")
_USUAL_OFFSET_DB = 3.0
"""The prior standard deviation of the offset between a deployment's levels and its survey's."""


@stage("refitting the model")
def refit(
    site: Site,
    model: LinkModel,
    current: LinkModel,
    survey: Measurements | None,
    built: Plan,
    verification: Verification,
) -> KnownLinks:
    """Refit the model to its survey and the fault-free verified links, and shift it to match them.

    Without the `survey` it is only shifted. `current` is the model with what earlier repairs found,
    and `built` is the plan with its nodes where they were put up.
    """
    rows = _fault_free_rows(built, verification)
    offset_db = _offset_db(current, rows)
    rows = replace(rows, level=rows.level - offset_db)
    return replace(_refitted(site, model, survey, rows), offset_db=offset_db)


def _fault_free_rows(plan: Plan, verification: Verification) -> Measurements:
    """A row for each measured link direction, except faulty ones, which would bias other links."""
    faults = [each for each in verification.diagnoses if each.cause not in _PROPAGATION_CAUSES]
    faulty = {ends for each in faults for ends in each.links}
    built = {node.id: node for node in plan.nodes}
    weak = {name for name in built if weak_radio_loss_db(plan.faults, name)}
    radios = {each.id: each.radio or each.address or "" for each in verification.installed}
    rows = [
        _row(way, built[tx], built[rx], {} if link.stand_in else radios)
        for link in verification.links
        for tx, rx, way in ((link.tx, link.rx, link.forward), (link.rx, link.tx, link.reverse))
        if way and (link.tx, link.rx) not in faulty and weak.isdisjoint((tx, rx))
    ]
    return Measurements.of(
        **{name: [row[name] for row in rows] for name in rows[0]} if rows else {"level": []},
        unit=verification.unit,
        origin=plan.origin,
        simulated=verification.simulated,
        sources=("the verification",),
    )


def _row(way: Direction, tx: Node, rx: Node, radios: Mapping[str, str]) -> dict[str, Any]:
    row: dict[str, Any] = {name: getattr(way, name) for name in ("sent", "received", "saturated")}
    row["level"] = way.measured
    row["tx_power_dbm"] = way.tx_power_dbm if tx.tx_power_dbm is None else tx.tx_power_dbm
    for end, node in (("tx", tx), ("rx", rx)):
        row[end], row[f"{end}_height_m"] = radios.get(node.id, ""), node.height_m
        row[f"{end}_xy_m"] = node.x_m, node.y_m
        row[f"{end}_gain_db"] = node.gain_db
    return row


def _offset_db(model: LinkModel, rows: Measurements) -> float:
    """The posterior mean of the offset that all links share, as from wet leaves or new antennas.

    `model` knows what earlier repairs found, so only what is new in `rows` changes its offset.
    """
    rows, offset_db = rows.take(rows.heard & ~rows.saturated), KnownLinks.around(model).offset_db
    if not len(rows):
        return offset_db
    predicted = model.predict(rows.paths, rows.tx_power_dbm)
    weights = 0.5 / np.maximum(predicted.link_sigma_db, 1.0) ** 2  # a link has two directions
    change_db = weights @ (rows.level - predicted.level) / (weights.sum() + _USUAL_OFFSET_DB**-2)
    return round(offset_db + float(change_db), 3)


def _refitted(
    site: Site, model: LinkModel, survey: Measurements | None, rows: Measurements
) -> KnownLinks:
    """Refit to the survey and this verification alone, so that no reading is fitted twice."""
    if survey is None or survey.unit != rows.unit:
        return KnownLinks.around(model)
    fitted, survey = model.fitted, survey.seen_from(site.origin)
    # A survey much smaller than the model's own data is not the one that it came from.
    if model.fit is not None and 2 * len(survey) >= model.fit.rows_used - len(rows):
        ground = site if model.diffraction else replace(site, elevation=None)
        kind = cast(fitting.Kind, model.fit.kind)
        refit = fitting.fit(Measurements.join([survey, rows]), kind=kind, site=ground)
        fitted = replace(refit.seen_from(site.origin), satisfaction=model.satisfaction)
    if not model.knows_links:
        return with_known_links(fitted, survey, site)
    louder_db = model.conditions.extra_power_db(fitted.conditions.power_dbm)
    links = KnownLinks.around(model).links
    return KnownLinks.with_links(fitted, replace(links, level=links.level + louder_db))
