"""Making a link model from a fitted curve, or adding a curve to an existing model."""

from dataclasses import replace

import numpy as np

from calibration.curves.delivery import fit_delivery
from calibration.curves.satisfaction import Shape, fit_satisfaction
from calibration.replicates import group_replicates
from calibration.selection import where
from sitemodel.curves.satisfaction import Against, SatisfactionCurve
from sitemodel.errors import InputError
from sitemodel.links.curves_only import CurvesOnly
from sitemodel.links.disk import Disk
from sitemodel.links.model import Conditions, LinkModel
from sitemodel.measurements import Measurements
from sitemodel.site import Site
from sitemodel.transfers import Transfers

_SERVED_POINTS, _LINKED_SHARE = 0.01, 0.5


def delivery_alone(rows: Measurements) -> CurvesOnly:
    """A model with only a delivery curve, for measurements without positions or distances."""
    if not (fitted := fit_delivery(rows, group_replicates(rows))):
        raise InputError(
            f"{where(rows)}: there are neither positions nor distances, which a path loss "
            "needs, nor weak links that lost some of their packets, which a delivery curve needs. "
            "Add a column distance_m."
        )
    return CurvesOnly(
        conditions=Conditions(unit=rows.unit), delivery=fitted[0], delivery_fit=fitted[1]
    )


def with_satisfaction(
    model: LinkModel | None,
    transfers: Transfers,
    shape: Shape,
    against: Against | None,
    site: Site | None,
) -> LinkModel:
    """The model, with a satisfaction curve fitted to the transfers.

    With no model, a curve against distance gives a disk model, and one against level stands alone.
    """
    curve, fitted = fit_satisfaction(transfers, shape, against)
    if model is None:
        alone = CurvesOnly(conditions=Conditions(unit=transfers.unit))
        model = alone if curve.against == "level" else _disk(curve, fitted.x[-1], site)
    if curve.against == "level" and transfers.unit != model.conditions.unit:
        raise InputError(
            f"The transfers' levels are in {transfers.unit} and the packets' in "
            f"{model.conditions.unit}. Fit the curve against distance."
        )
    return replace(model, satisfaction=curve, satisfaction_fit=fitted)


def as_packets(transfers: Transfers) -> Measurements:
    """The transfers that have a level and a distance, as measurements for a path-loss fit."""
    both = np.isfinite(transfers.level + transfers.distance_m)
    return Measurements.of(
        transfers.level[both],
        taped_m=transfers.distance_m[both],
        raw_delivery=False,
        unit=transfers.unit,
        simulated=transfers.simulated,
        sources=transfers.sources,
    )


def _disk(curve: SatisfactionCurve, farthest_m: float, site: Site | None) -> Disk:
    """A disk that serves users as far as the curve is above 0.

    Its link radius is that of the site's own disk, or else the distance at which the rate halves.
    """
    distance_m = np.linspace(0, 3 * farthest_m, 6001)[1:]
    points = curve(distance_m)
    served_m = distance_m[min(int(np.sum(points > _SERVED_POINTS)), len(points) - 1)]
    linked_m = distance_m[np.sum(points >= _LINKED_SHARE * points[0]) - 1]
    if site and site.model and site.model.radii_m:
        linked_m = site.model.radii_m[0]
    return Disk(service_radius_m=float(served_m), link_radius_m=float(linked_m))
