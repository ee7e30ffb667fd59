import numpy as np
import pytest
from hypothesis import given, strategies as st
from pyproj import Geod

from sitemodel.geometry.area import Area, Bounds
from sitemodel.geometry.cells import CellMap
from sitemodel.geometry.origin import Origin

metres = st.tuples(st.floats(-20_000, 20_000), st.floats(-20_000, 20_000))
near_the_map = st.tuples(st.floats(-30, 130), st.floats(-30, 110))


@given(st.floats(-85, 85), st.floats(-180, 180), metres, metres)
def test_projected_distances_are_geodesic_and_positions_come_back(lat, lon, a, b):
    origin = Origin(lat, lon)
    degrees = origin.to_degrees([a, b])
    geodesic_m = Geod(ellps="WGS84").inv(*degrees[0, ::-1], *degrees[1, ::-1])[2]
    assert np.hypot(*np.subtract(a, b)) == pytest.approx(geodesic_m, rel=1e-4, abs=1e-3)
    assert origin.to_metres(*degrees.T) == pytest.approx(np.array([a, b]), abs=1e-3)


def test_x_is_east_and_y_is_north():
    east, north = Origin(0, 0).to_metres([0, 0.001], [0.001, 0])
    assert east == pytest.approx([111.32, 0], abs=0.01)
    assert north == pytest.approx([0, 110.57], abs=0.01)


def test_an_obstacle_blocks_its_interior_but_not_its_edge():
    wall = np.array([[40, 0], [60, 0], [60, 50], [40, 50]], float)
    area = Area(Area.rectangle(100, 100).outline, (wall,))
    points = np.array([[50, 25], [40, 25], [0, 0], [101, 5]], float)
    assert area.contains(points).tolist() == [False, True, True, False]
    starts, ends = np.array([[0, 25], [0, 50], [0, 70.0]]), np.array([[99, 25], [99, 50], [99, 70]])
    assert area.blocked(starts, ends).tolist() == [True, False, False]


def test_a_grid_is_cell_centres_from_the_south_then_the_west():
    assert Area.rectangle(20, 10).grid(2, 2).tolist() == [[5, 2.5], [15, 2.5], [5, 7.5], [15, 7.5]]


@given(near_the_map, near_the_map)
def test_the_mean_along_a_path_matches_fine_sampling(a, b):
    values = np.random.default_rng(0).uniform(2, 4, (4, 5))
    x, y = np.linspace(a, b, 20_001).T
    column = np.clip((x + 1e-8) // 20, 0, 4).astype(int)
    row = 3 - np.clip((y + 1e-8) // 20, 0, 3).astype(int)
    mean = CellMap(Bounds(0, 0, 100, 80), values).mean_along(np.array([a]), np.array([b]))
    assert mean[0] == pytest.approx(values[row, column].mean(), abs=2e-3)


def test_a_path_along_a_border_takes_the_cell_to_its_north_or_east():
    cells = CellMap(Bounds(0, 0, 20, 20), np.array([[1.0, 2.0], [3.0, 4.0]]))
    means = cells.mean_along(np.array([[1.0, 10], [10, 1]]), np.array([[9.0, 10], [10, 9]]))
    assert means.tolist() == [1, 4]
