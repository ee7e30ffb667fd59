"""Models that come from curves: alone, or added to a model of levels."""

from dataclasses import replace

import numpy as np

from calibration.bursts import gather
from calibration.curves.delivery import fit_delivery
from calibration.curves.satisfaction import Shape, fit_satisfaction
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
    """From measurements that have neither positions nor distances."""
    if not (found := fit_delivery(rows, gather(rows))):
        raise InputError(
            f"{', '.join(rows.sources) or 'The measurements'}: there are neither positions nor "
            "distances, which a path loss needs, nor weak links that lost some of their packets, "
            "which a delivery curve needs. Add a column distance_m."
        )
    return CurvesOnly(
        conditions=Conditions(unit=rows.unit), delivery=found[0], delivery_fit=found[1]
    )


def with_satisfaction(
    model: LinkModel | None,
    transfers: Transfers,
    shape: Shape,
    against: Against | None,
    site: Site | None,
) -> LinkModel:
    """With no model, a curve of distance makes a disk, and one of level stands alone."""
    curve, found = fit_satisfaction(transfers, shape, against)
    if model is None:
        alone = CurvesOnly(conditions=Conditions(unit=transfers.unit))
        model = alone if curve.against == "level" else _disk(curve, found.x[-1], site)
    if curve.against == "level" and transfers.unit != model.conditions.unit:
        raise InputError(
            f"The transfers' levels are in {transfers.unit} and the packets' in "
            f"{model.conditions.unit}. Fit the curve against distance."
        )
    return replace(model, satisfaction=curve, satisfaction_fit=found)


def as_packets(transfers: Transfers) -> Measurements:
    """The transfers that have both a level and a distance, to fit levels to."""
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
    """Relays link as far as the site's own disk says, or else as far as half the best rate."""
    distance_m = np.linspace(0, 3 * farthest_m, 6001)[1:]
    points = curve(distance_m)
    served_m = distance_m[min(int(np.sum(points > _SERVED_POINTS)), len(points) - 1)]
    linked_m = distance_m[np.sum(points >= _LINKED_SHARE * points[0]) - 1]
    if site and isinstance(site.model, Disk):
        linked_m = site.model.link_radius_m
    return Disk(service_radius_m=float(served_m), link_radius_m=float(linked_m))
