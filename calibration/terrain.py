"""Whether hills explain a survey, and by how much.

The line is fitted with the diffraction term and without. Neighbouring links share their hills, so
the two are compared on held-out blocks of ground. They are scored by likelihood and not by error,
because the links that say most about hills are those that were never heard.
"""

from dataclasses import replace

import numpy as np

from calibration import likelihood, priors
from calibration.bursts import groups
from calibration.linear import Linear
from calibration.observations import LinkObservations
from calibration.trend import TrendFit, fit_line
from calibration.validation import FOLDS
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.links.exponent import SingleExponent
from sitemodel.links.summary import TerrainFit
from sitemodel.links.terms import Diffraction
from sitemodel.quantities import USUAL_FREQUENCY_HZ
from sitemodel.site import Site

_BLOCKS_ACROSS = 6
_NO_WORSE = 0.01  # in log-likelihood for each link, which is 1 % of the error
_LEAST_SHARE_ON_GROUND = 0.8

Line = TrendFit[SingleExponent]


def with_terrain(
    flat: Line, blank: Linear[SingleExponent], site: Site | None, *, validate: bool
) -> tuple[Line, TerrainFit | None, list[str]]:
    """The line to build on, what was found, and warnings. `flat` is the fit of `blank`."""
    if site is None or site.elevation is None:
        return flat, None, []
    if site.elevation.is_level:
        return flat, TerrainFit(left_out="the ground is level"), []
    term = Diffraction(
        weights=np.ones(1),
        frequency_hz=_frequency_hz(blank, site) or USUAL_FREQUENCY_HZ,
        usual_height_m=site.user_height_m,
        elevation=site.elevation,
    )
    loss_db = term.loss_db(blank.evidence.paths)
    warnings = _on_gaps(blank, site, loss_db)
    if np.isfinite(loss_db).mean() < _LEAST_SHARE_ON_GROUND:
        return flat, TerrainFit(left_out="too few links lie on the site"), warnings
    term = replace(term, usual_db=float(np.nanmean(loss_db)))
    hilly = fit_line(replace(blank, blank=priors.with_terms(blank.blank, term)))
    found = _judged(flat, hilly, validate)
    return flat if found.left_out else hilly, found, warnings


def _judged(flat: Line, hilly: Line, validate: bool) -> TerrainFit:
    column = len(hilly.linear.blank.weights) - 1
    if hilly.found.weights[column] <= 0:
        return TerrainFit(left_out="links behind hills were no weaker than the others")
    if not (blocks := _blocks(flat.evidence) if validate else []):
        return TerrainFit()
    gain = float(np.mean(_held_out(hilly, blocks) - _held_out(flat, blocks)))
    worse = "it predicted held-out blocks of ground worse" if gain < -_NO_WORSE else None
    return TerrainFit(left_out=worse, held_out_gain=round(gain, 4))


def _blocks(evidence: LinkObservations) -> list[BoolArray]:
    """The links to hold out each time, by the squares in which their middles lie."""
    middles_m = np.nan_to_num(evidence.paths.tx.xy_m + evidence.paths.rx.xy_m) / 2
    side_m = max(np.ptp(middles_m[evidence.placed], axis=0).max() / _BLOCKS_ACROSS, 1.0)
    block = groups(*np.floor(middles_m / side_m).T)[1]
    fold = np.random.default_rng(0).permutation(block.max() + 1)[block] % FOLDS
    held = (fold == each for each in np.unique(fold))
    return [each for each in held if np.mean(each[~evidence.lost]) < 0.7]


def _held_out(line: Line, blocks: list[BoolArray]) -> FloatArray:
    """The log-likelihood of each link, heard or not, under a fit to the other blocks."""
    scores = []
    for held in blocks:
        model, links = line.model(~held), line.evidence.take(held)
        paths = links.bursts.rows.paths
        mean = links.pooled(model.level(paths) - paths.tx.gain_db - paths.rx.gain_db)
        variance = line.scatter_db**2 + links.pooled(model.weight_variance(model.design(paths)))
        variance += likelihood.outlier_variance(links, mean, variance)
        scores.append(likelihood.log_likelihood(links, line.losses, mean, variance))
    return np.concatenate(scores)


def _frequency_hz(linear: Linear[SingleExponent], site: Site) -> float | None:
    return linear.blank.conditions.frequency_hz or site.budget.frequency_hz


def _on_gaps(linear: Linear[SingleExponent], site: Site, loss_db: FloatArray) -> list[str]:
    paths, told = linear.evidence.paths, []
    if off := np.count_nonzero(np.isnan(loss_db)):
        told.append(
            f"{off:,} of the {len(paths):,} links have no positions or leave the site, so the "
            "hills on them are unknown. Give positions, and an [area] that holds the survey."
        )
    if np.isnan(paths.tx.height_m + paths.rx.height_m).any():
        told.append(
            f"Antennas of unknown height are taken to be {site.user_height_m:g} m above the "
            "ground, like the site's users. Add tx_height_m and rx_height_m to the measurements."
        )
    if _frequency_hz(linear, site) is None:
        told.append(
            f"The frequency is unknown, so diffraction is for {USUAL_FREQUENCY_HZ / 1e6:g} MHz. "
            "Give frequency_hz in the site's [model]."
        )
    return told
