"""Measurements to a link model."""

from typing import Literal

import numpy as np
from scipy.special import stdtrit

from sitemodel.errors import InputError
from sitemodel.links.exponent import SingleExponent
from sitemodel.links.model import Conditions, LinkModel
from sitemodel.links.summary import FitSummary
from sitemodel.measurements import Measurements
from sitemodel.site import Site

Kind = Literal["auto", "single", "map", "field"]


def fit(
    measurements: Measurements,
    *,
    kind: Kind = "auto",
    plain: bool = False,
    site: Site | None = None,
) -> LinkModel:
    measurements = measurements.seen_from(site.origin if site else None)
    rows = measurements.take(measurements.heard & (measurements.distance_m > 0))
    if len(np.unique(rows.distance_m)) < 3:
        raise InputError("Too little was heard. Measure at three or more distances.")
    power = None if np.isnan(rows.tx_power_dbm).all() else float(np.nanmax(rows.tx_power_dbm))
    level = rows.level + np.nan_to_num((power or 0) - rows.tx_power_dbm)
    level -= rows.tx_gain_db + rows.rx_gain_db
    link = np.unique(rows.distance_m.round(6), return_inverse=True)[1]
    link = np.arange(len(rows)) if plain else link
    distance_m, mean = (np.bincount(link, v) / np.bincount(link) for v in (rows.distance_m, level))
    design = np.column_stack([np.ones(len(mean)), -10 * np.log10(distance_m)])
    line = np.linalg.lstsq(design, mean)[0]
    variance = np.sum((mean - design @ line) ** 2) / (len(mean) - 2)
    covariance = variance * np.linalg.inv(design.T @ design)
    half = stdtrit(len(mean) - 2, 0.975) * np.sqrt(np.diag(covariance))
    fading_db = float(np.std(level - mean[link]))
    summary = FitSummary(
        kind="single",
        sources=rows.sources,
        simulated=rows.simulated,
        rows_used=len(rows),
        rows_skipped=rows.rows_skipped + len(measurements) - len(rows),
        links=len(mean),
        exponent=line[1],
        exponent_interval=(line[1] - half[1], line[1] + half[1]),
        level_at_1m=line[0],
        level_at_1m_interval=(line[0] - half[0], line[0] + half[0]),
        sigma_db=float(np.sqrt(variance + fading_db**2)),
        cv_rmse_db=None,
        distance_m=distance_m,
        level=mean,
    )
    return SingleExponent(
        level_at_1m=line[0],
        exponent=line[1],
        shadowing_db=variance**0.5,
        fading_db=fading_db,
        covariance=covariance,
        fit=summary,
        conditions=Conditions(
            unit=rows.unit,
            power_dbm=power,
            power_levels_dbm=rows.power_levels_dbm,
            origin=rows.origin,
        ),
    )
