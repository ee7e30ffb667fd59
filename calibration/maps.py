"""The `map` model: an exponent for each cell of a grid, or for each class of land cover.

The level is linear in the exponents, so they are more weights of the trend, drawn towards a
site-wide exponent and, on a grid, towards their neighbours. The grid and the strength of that pull
are those of greatest marginal likelihood, unless the site's own map fixes the grid.
"""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, spatial

from calibration.linear import Linear
from calibration.trend import TrendFit, refit
from sitemodel.arrays import FloatArray
from sitemodel.geometry.area import Bounds
from sitemodel.geometry.cells import CellMap
from sitemodel.links.exponent import ExponentMap, LogDistance, SingleExponent, Zones
from sitemodel.links.pairs import ends_of
from sitemodel.site import Site

_CELLS_ALONG = (2, 3, 4, 5, 6, 8, 10, 12)
_SPREADS = np.geomspace(0.02, 1.5, 14)
_SCATTERS = np.geomspace(0.03, 1.2, 20)
_SEARCH_LINKS = 2000


class _Zoning(NamedTuple):
    bounds: Bounds
    zones: Zones
    correlation: FloatArray


def fit_map(line: TrendFit[SingleExponent], site: Site | None) -> TrendFit[ExponentMap]:
    single = line.linear.blank
    scored = [(*_evidence_for(each, line), each) for each in _layouts(line, site)]
    _, spread, layout = max(scored, key=lambda each: each[0])
    shares = _blank(single, layout, spread).shares(line.evidence.paths)
    zones = replace(layout.zones, crossed=np.asarray((shares > 1e-6).any(axis=0)))
    blank = _blank(single, layout._replace(zones=zones), spread)
    return refit(Linear(blank, line.evidence), line)


def _layouts(line: TrendFit[SingleExponent], site: Site | None) -> Iterator[_Zoning]:
    if site and site.origin != line.linear.blank.conditions.origin:
        site = None  # it is in metres, and the measurements in degrees
    if site and site.land_cover:
        cover, count = site.land_cover, len(site.land_cover.names)
        zones = Zones(of_cell=cover.classes, crossed=np.ones(count, bool), names=cover.names)
        yield _Zoning(cover.bounds, zones, np.eye(count))
    elif site and isinstance(site.model, ExponentMap) and site.model.exponents.values.size <= 400:
        yield _grid(site.area.bounds, *site.model.exponents.values.shape)
    else:
        bounds = site.area.bounds if site else _around(ends_of(line.evidence.paths))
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


def _blank(single: SingleExponent, layout: _Zoning, spread: float) -> ExponentMap:
    shared = {field.name: getattr(single, field.name) for field in fields(LogDistance)}
    line, terms = single.covariance[:2, :2], single.covariance[2:, 2:]
    shared["covariance"] = linalg.block_diag(line, spread**2 * layout.correlation, terms)
    exponents = CellMap(layout.bounds, np.full(layout.zones.of_cell.shape, single.exponent))
    return ExponentMap(**shared, exponents=exponents, zones=layout.zones)


def _evidence_for(layout: _Zoning, line: TrendFit[SingleExponent]) -> tuple[float, float]:
    """The log marginal likelihood of the line's residuals, and the spread that attains it."""
    some = slice(None, None, 1 + len(line.evidence) // _SEARCH_LINKS)
    sigma = np.sqrt(line.scatter_db**2 + line.sites.variance[some])
    design = _blank(line.linear.blank, layout, 1.0).design(line.evidence.paths.take(some))
    design, residual = design / sigma[:, None], (line.sites.level - line.mean)[some] / sigma
    cells = design[:, 2 : 2 + len(layout.correlation)] @ np.linalg.cholesky(layout.correlation)
    straight = np.linalg.qr(design[:, :2])[0]
    cells, residual = (each - straight @ (straight.T @ each) for each in (cells, residual))
    directions, strengths, _ = np.linalg.svd(cells, full_matrices=False)
    along = (directions.T @ residual) ** 2
    variances = _SCATTERS[:, None, None] + (_SPREADS[:, None] * strengths) ** 2
    rest = (residual @ residual - along.sum()) / _SCATTERS
    rest += (len(residual) - 2 - len(along)) * np.log(_SCATTERS)
    cost = rest[:, None] + np.sum(along / variances + np.log(variances), axis=2)
    return float(-cost.min() / 2), float(_SPREADS[cost.min(axis=0).argmin()])
