"""Deciding whether a model should have a diffraction term, by spatial block cross-validation.

The trend is fitted with the term and without. Neighbouring links share their hills, so whole blocks
of ground are held out. The score is the log-likelihood and not the error, because the links that
say most about hills are censored: they were never heard.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calibration import likelihood, priors
from calibration.mixed_model import MixedModel
from calibration.observations import LinkObservations
from calibration.replicates import group_by
from calibration.trend import TrendFit, fit_trend
from calibration.validation import assign_folds
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.geometry.paths import Paths
from sitemodel.links.summary import TerrainFit
from sitemodel.links.terms import Diffraction
from sitemodel.quantities import USUAL_FREQUENCY_HZ
from sitemodel.site import Site

_BLOCKS_ACROSS = 6
_NO_WORSE = 0.01  # in log-likelihood for each link, which is 1 % of the error
_LEAST_SHARE_ON_GROUND = 0.8


def with_terrain(
    flat: TrendFit, mixed: MixedModel, site: Site | None, *, validate: bool
) -> tuple[TrendFit, TerrainFit | None, list[str]]:
    """Choose `flat` or a trend with a diffraction term. Returns it, the verdict and warnings."""
    if site is None or site.elevation is None:
        return flat, None, []
    if site.elevation.is_level:
        return flat, TerrainFit(left_out="the ground is level"), []
    frequency_hz = mixed.prior.conditions.frequency_hz or site.budget.frequency_hz
    term = Diffraction(
        weights=np.ones(1),
        frequency_hz=frequency_hz or USUAL_FREQUENCY_HZ,
        usual_height_m=site.user_height_m,
        elevation=site.elevation,
    )
    loss_db = term.loss_db(mixed.observed.paths)
    warnings = list(_on_gaps(mixed.observed.paths, site, loss_db, frequency_hz))
    if np.isfinite(loss_db).mean() < _LEAST_SHARE_ON_GROUND:
        return flat, TerrainFit(left_out="too few links lie on the site"), warnings
    term = replace(term, usual_db=float(np.nanmean(loss_db)))
    hilly = fit_trend(replace(mixed, prior=priors.with_diffraction(mixed.prior, term)))
    verdict = _compare(flat, hilly, validate)
    return flat if verdict.left_out else hilly, verdict, warnings


def _compare(flat: TrendFit, hilly: TrendFit, validate: bool) -> TerrainFit:
    column = len(hilly.mixed.prior.weights) - 1
    if hilly.posterior.weights[column] <= 0:
        return TerrainFit(left_out="links behind hills were no weaker than the others")
    if not (blocks := _blocks(flat.observed) if validate else []):
        return TerrainFit()
    gain = float(np.mean(_held_out_scores(hilly, blocks) - _held_out_scores(flat, blocks)))
    worse = "it predicted held-out blocks of ground worse" if gain < -_NO_WORSE else None
    return TerrainFit(left_out=worse, held_out_gain=round(gain, 4))


def _blocks(observed: LinkObservations) -> list[BoolArray]:
    """A mask of held-out links for each fold, by the grid square of each link's midpoint."""
    middles_m = np.nan_to_num(observed.paths.tx.xy_m + observed.paths.rx.xy_m) / 2
    side_m = max(np.ptp(middles_m[observed.placed], axis=0).max() / _BLOCKS_ACROSS, 1.0)
    fold = assign_folds(group_by(*np.floor(middles_m / side_m).T)[1])
    held = (fold == each for each in np.unique(fold))
    return [each for each in held if np.mean(each[~observed.lost]) < 0.7]


def _held_out_scores(fit: TrendFit, blocks: list[BoolArray]) -> FloatArray:
    """The log-likelihood of each link, heard or not, under a fit to the other blocks."""
    scores = []
    for held in blocks:
        model, links = fit.model(~held), fit.observed.take(held)
        paths = links.groups.rows.paths
        mean = links.pooled(model.level(paths) - paths.tx.gain_db - paths.rx.gain_db)
        variance = fit.scatter_db**2 + links.pooled(model.weight_variance(model.design(paths)))
        variance += likelihood.outlier_variance(links, mean, variance)
        scores.append(likelihood.log_likelihood(links, fit.detection, mean, variance))
    return np.concatenate(scores)


def _on_gaps(paths: Paths, site: Site, loss_db: FloatArray, hz: float | None) -> Iterator[str]:
    if off := np.count_nonzero(np.isnan(loss_db)):
        yield (
            f"{off:,} of the {len(paths):,} links have no positions or leave the site, so the "
            "hills on them are unknown. Give positions, and an [area] that holds the survey."
        )
    if np.isnan(paths.tx.height_m + paths.rx.height_m).any():
        yield (
            f"Antennas of unknown height are taken to be {site.user_height_m:g} m above the "
            "ground, like the site's users. Add tx_height_m and rx_height_m to the measurements."
        )
    if hz is None:
        yield (
            f"The frequency is unknown, so diffraction is for {USUAL_FREQUENCY_HZ / 1e6:g} MHz. "
            "Give frequency_hz in the site's [model]."
        )
