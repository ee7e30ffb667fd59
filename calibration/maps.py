"""The `map` model: a path-loss exponent for each zone, which is a grid cell or a land-cover class.

The level is linear in the exponents, so this is ridge regression: a Gaussian prior shrinks them to
a site-wide exponent and, on a grid, to their neighbours'. The prior's variance and the grid
maximise the marginal likelihood (empirical Bayes), unless the site's own map fixes the grid.
"""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, spatial

from calibration.mixed_model import MixedModel
from calibration.trend import TrendFit, fit_trend
from sitemodel.arrays import FloatArray
from sitemodel.geometry.area import Bounds
from sitemodel.geometry.cells import CellMap
from sitemodel.links.exponent import ExponentMap, LogDistance, Trend, Zones, map_of
from sitemodel.links.pairs import ends_of
from sitemodel.progress import stage
from sitemodel.site import Site

_CELLS_ALONG = (2, 3, 4, 5, 6, 8, 10, 12)
_SPREADS = np.geomspace(0.02, 1.5, 14)
_SCATTERS = np.geomspace(0.03, 1.2, 20)
_SEARCH_LINKS = 2000


class _Zoning(NamedTuple):
    bounds: Bounds
    zones: Zones
    correlation: FloatArray


@stage("the map")
def fit_map(single: TrendFit, site: Site | None) -> TrendFit:
    unmapped = single.mixed.prior
    scored = [(*_marginal_likelihood(each, single), each) for each in _zonings(single, site)]
    _, spread, zoning = max(scored, key=lambda each: each[0])
    shares = _map_prior(unmapped, zoning, spread).shares(single.observed.paths)
    zones = replace(zoning.zones, crossed=np.asarray((shares > 1e-6).any(axis=0)))
    prior = _map_prior(unmapped, zoning._replace(zones=zones), spread)
    return fit_trend(MixedModel(prior, single.observed), start=single)


def _zonings(single: TrendFit, site: Site | None) -> Iterator[_Zoning]:
    if site and site.origin != single.mixed.prior.conditions.origin:
        site = None  # it is in metres, and the measurements in degrees
    if site and site.land_cover:
        cover, count = site.land_cover, len(site.land_cover.names)
        zones = Zones(of_cell=cover.classes, crossed=np.ones(count, bool), names=cover.names)
        yield _Zoning(cover.bounds, zones, np.eye(count))
    elif site and (stated := map_of(site.model)) and stated.exponents.values.size <= 400:
        yield _grid(site.area.bounds, *stated.exponents.values.shape)
    else:
        bounds = site.area.bounds if site else _around(ends_of(single.observed.paths))
        longest_m = max(bounds.width_m, bounds.height_m)
        sides = np.array([bounds.height_m, bounds.width_m]) / longest_m
        for cells in _CELLS_ALONG:
            yield _grid(bounds, *np.maximum(np.round(sides * cells), 1).astype(int))


def _around(ends_m: FloatArray) -> Bounds:
    places = ends_m.reshape(-1, 2)
    low, high = np.nanmin(places, axis=0), np.nanmax(places, axis=0)
    margin = np.maximum((high - low).max() / 20 - (high - low), 0) / 2  # a walk along a line
    return Bounds(*(low - margin).tolist(), *(high + margin).tolist())


def _grid(bounds: Bounds, rows: int, columns: int) -> _Zoning:
    cells = np.arange(rows * columns)
    centres = np.column_stack(np.divmod(cells, columns))
    reach = max(1, max(rows, columns) / 6)
    zones = Zones(of_cell=cells.reshape(rows, columns), crossed=np.ones(len(cells), bool))
    return _Zoning(bounds, zones, np.exp(-spatial.distance.cdist(centres, centres) / reach))


def _map_prior(unmapped: Trend, zoning: _Zoning, spread: float) -> ExponentMap:
    shared = {field.name: getattr(unmapped, field.name) for field in fields(LogDistance)}
    law, terms = unmapped.covariance[:2, :2], unmapped.covariance[2:, 2:]
    shared["covariance"] = linalg.block_diag(law, spread**2 * zoning.correlation, terms)
    exponents = CellMap(zoning.bounds, np.full(zoning.zones.of_cell.shape, unmapped.weights[1]))
    return ExponentMap(**shared, exponents=exponents, zones=zoning.zones)


def _marginal_likelihood(zoning: _Zoning, single: TrendFit) -> tuple[float, float]:
    """A zoning's best log marginal likelihood, and the exponents' prior σ that attains it."""
    some = slice(None, None, 1 + len(single.observed) // _SEARCH_LINKS)
    sigma = np.sqrt(single.scatter_db**2 + single.pseudo.variance[some])
    design = _map_prior(single.mixed.prior, zoning, 1.0).design(single.observed.paths.take(some))
    design, residual = design / sigma[:, None], (single.pseudo.level - single.mean)[some] / sigma
    cells = design[:, 2 : 2 + len(zoning.correlation)] @ np.linalg.cholesky(zoning.correlation)
    fixed = np.linalg.qr(design[:, :2])[0]
    cells, residual = (each - fixed @ (fixed.T @ each) for each in (cells, residual))
    directions, singular, _ = np.linalg.svd(cells, full_matrices=False)
    along = (directions.T @ residual) ** 2
    variances = _SCATTERS[:, None, None] + (_SPREADS[:, None] * singular) ** 2
    rest = (residual @ residual - along.sum()) / _SCATTERS
    rest += (len(residual) - 2 - len(along)) * np.log(_SCATTERS)
    cost = rest[:, None] + np.sum(along / variances + np.log(variances), axis=2)
    return float(-cost.min() / 2), float(_SPREADS[cost.min(axis=0).argmin()])
