"""The `--plain` fit: ordinary least squares on the rows that were heard, as papers quote it."""

from dataclasses import replace

import numpy as np

from calibration import advice, screening
from calibration.mixed_model import Posterior
from calibration.observations import link_of
from calibration.summary import summarise
from calibration.validation import FOLDS, assign_folds
from sitemodel.arrays import FloatArray, IntArray
from sitemodel.links.exponent import SingleExponent
from sitemodel.measurements import Measurements
from sitemodel.site import Site


def fit_plain(given: Measurements, site: Site | None) -> SingleExponent:
    """Fit level = A − n·10·log10(d) to the rows that were heard, with equal weights.

    A is the level at 1 m, n the exponent and d the distance. The covariance of A and n treats the
    rows of one link as a cluster, and not as independent.
    """
    screening.require_enough(given)
    rows, conditions = screening.keep(given, given.heard), screening.conditions_of(given)
    level = rows.level - conditions.gain_offset_db(rows.paths, rows.tx_power_dbm)
    design = np.column_stack([np.ones(len(rows)), -10 * np.log10(rows.distance_m)])
    weights, link = np.linalg.lstsq(design, level)[0], link_of(rows)
    residual, counts = level - design @ weights, np.bincount(link)
    sigma_db = float(np.sqrt(residual @ residual / (len(rows) - 2)))
    link_residual = np.bincount(link, residual) / counts
    link_variance = np.sum(link_residual**2) / max(len(counts) - 2, 1)
    totals = np.column_stack([np.bincount(link, column) for column in design.T])
    influence = np.linalg.solve(design.T @ design, totals.T)
    covariance = link_variance * influence @ influence.T
    distance_m, mean = (np.bincount(link, each) / counts for each in (rows.distance_m, level))
    summary = summarise(rows, Posterior(weights, covariance), sigma_db, distance_m, mean)
    warnings = (*advice.on_plain(given), *advice.on_exponent(summary, conditions, site))
    shadowing_db = min(float(np.sqrt(link_variance)), sigma_db)
    return SingleExponent(
        level_at_1m=float(weights[0]),
        exponent=float(weights[1]),
        shadowing_db=shadowing_db,
        fading_db=float(np.sqrt(sigma_db**2 - shadowing_db**2)),
        covariance=covariance,
        conditions=conditions,
        fit=replace(summary, cv_rmse_db=_held_out_rmse_db(design, level, link), warnings=warnings),
    )


def _held_out_rmse_db(design: FloatArray, level: FloatArray, link: IntArray) -> float | None:
    if link.max() + 1 < FOLDS:
        return None
    fold, squares = assign_folds(link), 0.0
    for held in (fold == each for each in range(FOLDS)):
        weights = np.linalg.lstsq(design[~held], level[~held])[0]
        squares += np.sum((level[held] - design[held] @ weights) ** 2)
    return float(np.sqrt(squares / len(level)))
