import numpy as np
import pytest
from hypothesis import given, strategies as st

from sitemodel.links.kernel import COMPONENTS, Kernel
from sitemodel.links.reception import Reception


@given(st.integers(0, 1000), st.integers(0, COMPONENTS - 1))
def test_each_component_is_a_covariance_that_ignores_direction(seed, component):
    rng = np.random.default_rng(seed)
    places_m = rng.normal(0, 10 ** rng.uniform(-1, 2.5), (8, 2))
    ends_m = places_m[np.column_stack(np.triu_indices(8, 1))].reshape(-1, 4)
    kernel = Kernel(scale_m=100, centre_m=(0, 0), variances=np.eye(COMPONENTS)[component])
    out, back = kernel.prepare(ends_m), kernel.prepare(ends_m[:, [2, 3, 0, 1]])
    matrix = kernel.between(out, out)
    assert np.linalg.eigvalsh(matrix).min() > -2e-3
    assert kernel.between(out, back) == pytest.approx(matrix, abs=1e-3)
    assert kernel.own(out) == pytest.approx(np.diag(matrix), abs=1e-3)


@pytest.mark.parametrize("floor", [None, -88.0])
@pytest.mark.parametrize("level", [-70.0, -90.0, -101.0])
def test_the_reading_given_that_it_was_heard_matches_a_simulation(level, floor):
    rng = np.random.default_rng(0)
    levels = rng.normal(level, 5, 400_000)
    readings = np.maximum(levels[levels > rng.normal(-95, 1.5, len(levels))], floor or -np.inf)
    reception = Reception(threshold=-95, width_db=1.5, floor=floor)
    mean, sigma_db = reception.given_heard(np.array([level]), np.array([5.0]))
    assert (mean[0], sigma_db[0]) == pytest.approx((readings.mean(), readings.std()), abs=0.15)
