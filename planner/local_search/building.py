"""The two ways to build a `SearchSpace`."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from planner.local_search.space import SearchSpace, SparsePattern
from sitemodel.arrays import FloatArray
from sitemodel.geometry.area import Area

_NEARBY = 16


def open_ground(area: Area, user_m: FloatArray, service_m: float, link_m: float) -> SearchSpace:
    corner_m, extent_m = user_m.min(axis=0), np.ptp(user_m, axis=0)
    # About two users to a cell, but never so fine that a disk spans many rows.
    cell_m = float(max(service_m / 6, extent_m.max() * (2 / len(user_m)) ** 0.5))
    column, row = ((user_m - corner_m) // cell_m).astype(np.int64).T
    columns = int(column.max()) + 1
    cell = row * columns + column
    order = np.argsort(cell, kind="stable")
    start = np.searchsorted(cell[order], np.arange((row.max() + 1) * columns + 1))
    solid = shapely.union_all([shapely.Polygon(ring) for ring in area.obstacles])
    return _blank(user_m, service_m, link_m)._replace(
        is_open=True,
        most_served=min(len(user_m), int(np.diff(start).max() * (2 * service_m / cell_m + 2) ** 2)),
        fences_m=edges_of(area.allowed),
        walls_m=edges_of(solid),
        corner_m=(float(corner_m[0]), float(corner_m[1])),
        cell_m=cell_m,
        columns=columns,
        cells=SparsePattern(start, order),
    )


def listed_ground(
    place_m: FloatArray,
    user_m: FloatArray,
    links: Any,
    serves: Any,
    service_m: float,
    link_m: float,
) -> SearchSpace:
    """`links` and `serves` are sparse tables with a row for each place."""
    ranks = np.arange(min(2, len(place_m)), min(_NEARBY, len(place_m)) + 1)
    return _blank(user_m, service_m, link_m)._replace(
        most_served=int(np.diff(serves.indptr).max()),
        place_m=np.array(place_m, float, order="C"),
        nearby=np.ascontiguousarray(cKDTree(place_m).query(place_m, ranks)[1], np.int64),
        links=rows_of(links),
        serves=rows_of(serves),
        servers=rows_of(serves.T),
    )


def rows_of(table: Any) -> SparsePattern:
    table = table.tocsr().sorted_indices()
    return SparsePattern(table.indptr.astype(np.int64), table.indices.astype(np.int64))


def edges_of(polygons: Any) -> FloatArray:
    """Each edge of a shapely geometry's rings, holes included, as x, y, x, y."""
    rings = shapely.get_rings(shapely.get_parts(polygons))
    corners = [shapely.get_coordinates(ring) for ring in rings]
    edges = np.vstack([np.zeros((0, 4)), *(np.hstack([ring[:-1], ring[1:]]) for ring in corners)])
    return np.ascontiguousarray(edges[(edges[:, :2] != edges[:, 2:]).any(axis=1)])


def _blank(user_m: FloatArray, service_m: float, link_m: float) -> SearchSpace:
    no_rows, no_edges = (
        SparsePattern(np.zeros(1, np.int64), np.zeros(0, np.int64)),
        np.zeros((0, 4)),
    )
    return SearchSpace(
        is_open=False,
        service_m=float(service_m),
        link_m=float(link_m),
        user_m=np.array(user_m, float, order="C"),
        most_served=0,
        fences_m=no_edges,
        walls_m=no_edges,
        corner_m=(0.0, 0.0),
        cell_m=1.0,
        columns=1,
        cells=no_rows,
        place_m=np.zeros((0, 2)),
        nearby=np.zeros((0, 0), np.int64),
        links=no_rows,
        serves=no_rows,
        servers=no_rows,
    )
