import numpy as np
import pytest
from scipy import stats

from relaybench.sweeps.comparison import summarise
from relaybench.sweeps.generators import Scatter, Sector, Yard


def runs(method, objectives):
    return [
        {"method": method, "seed": seed, "objective": x, "status": "ok" if x else "infeasible"}
        for seed, x in enumerate(objectives)
    ]


def test_the_difference_has_the_interval_of_a_paired_t_test():
    old, new = [10, 52, 31, 78, 45], [12, 53, 34, 79, 45]
    _, row = summarise(runs("old", old) + runs("new", new)[::-1], [], ["objective"], False)
    expected = stats.ttest_rel(new, old).confidence_interval()
    assert (row["difference_low"], row["difference_high"]) == pytest.approx(expected)
    assert (row["better"], row["tied"], row["worse"]) == (4, 1, 0)


@pytest.mark.parametrize(("minimise", "tally"), [(False, (2, 1, 1)), (True, (1, 1, 2))])
def test_a_run_without_a_plan_is_counted_and_loses(minimise, tally):
    rows = runs("old", [5, None, 5, None]) + runs("new", [7, 9, None, None])
    _, row = summarise(rows, [], ["objective"], minimise)
    assert (row["runs"], row["infeasible"], row["pairs"], row["difference"]) == (4, 2, 1, 2)
    assert (row["better"], row["tied"], row["worse"]) == tally


@pytest.mark.parametrize("clusters", [0, 3])
def test_a_larger_site_holds_the_smaller_one_of_its_seed(clusters):
    small = Scatter(users=10, candidates=5, clusters=clusters)
    large = Scatter(users=30, candidates=9, clusters=clusters).site(4)
    assert np.array_equal(small.site(4).users.xy_m, large.users.xy_m[:10])
    assert np.array_equal(small.site(4).candidates.xy_m, large.candidates.xy_m[:5])
    assert not np.isin(small.site(5).users.xy_m, large.users.xy_m).any()


def test_the_arc_is_the_published_one_and_obstacles_never_touch():
    x, y = Sector().site(0).users.xy_m.T
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(range(0, 60, 3))
    assert np.hypot(x, y) == pytest.approx(50)
    assert len(Yard(obstacles=16).site(0).area.free.interiors) == 16
