from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.special import ndtr

import relaybench
from sitemodel.geometry.area import Area
from sitemodel.geometry.points import Points
from sitemodel.links.exponent import SingleExponent
from sitemodel.links.known import KnownLinks
from sitemodel.measurements import Measurements
from sitemodel.site import Site, StatedBudget

LAW = {"level_at_1m": -24, "exponent": 2, "shadowing_db": 4}  # 100 m is 1.5 σ above the threshold
ONE_LINK = ndtr(1.5)


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkByLink(SingleExponent):
    """Each link has one draw for both directions; or, if `together`, all links have."""

    together: bool = False

    def sample(self, paths, power_dbm, count, rng):
        middle = np.unique(paths.tx.xy_m + paths.rx.xy_m, axis=0, return_inverse=True)[1].ravel()
        draws = rng.normal(0, self.shadowing_db, (count, len(paths)))
        return self.level(paths) + draws[:, middle * (not self.together)]


def site_of(candidates, users, listed=True):
    return Site(
        area=Area.rectangle(1000, 1000),
        bases=Points.at([(0, 0)], "base"),
        candidates=Points.at(candidates, "c"),
        users=Points.at(users, "u", listed=listed),
        budget=StatedBudget(threshold_dbm=-70),
    )


CHAIN = {"candidates": [(100, 0), (200, 0)], "users": [(0, 100), (300, 0)]}


@pytest.mark.parametrize(("together", "far"), [(False, ONE_LINK**3), (True, ONE_LINK)])
def test_a_route_works_only_if_all_its_links_do_and_links_may_fail_together(together, far):
    model = LinkByLink(**LAW, together=together)
    plan = relaybench.plan(site_of(**CHAIN), model=model, relays=2, reliability=0.9)
    chances = [user.probability for user in plan.with_role("sensor")]
    assert chances == pytest.approx([ONE_LINK, far], abs=0.03)
    assert plan.objective == 200
    assert plan.expected == pytest.approx(100 * (ONE_LINK + far), abs=4)
    assert plan.expected_interval == (0 if together else 100, 200)


def test_the_points_of_a_grid_are_expected_like_listed_users():
    site = site_of(**CHAIN, listed=False)
    plan = relaybench.plan(
        site, goal="coverage", model=LinkByLink(**LAW), relays=2, reliability=0.9
    )
    assert plan.expected == pytest.approx(50 * (ONE_LINK + ONE_LINK**3), abs=2)


def test_each_link_says_whether_it_was_measured():
    rows = Measurements.of([-50, -50], tx_xy_m=[(0, 0), (100, 0)], rx_xy_m=[(100, 0), (0, 0)])
    model = KnownLinks.of(LinkByLink(**LAW), rows, 0)
    plan = relaybench.plan(site_of(**CHAIN), model=model, relays=2, reliability=0.9)
    places = {node.id: node.x_m for node in plan.nodes}
    assert [(places[k.tx], places[k.rx]) for k in plan.links if k.measured] == [(100, 0)]


def test_on_a_fitted_model_auto_gives_up_objective_that_is_unlikely_to_arrive():
    sure_users, doubtful_users = [(0, 118)] * 4, [(395, 0)] * 5
    site = site_of([(0, 20), (0, 60), (100, 0), (200, 0), (300, 0)], sure_users + doubtful_users)
    line = relaybench.fit(Measurements.of([-44, -64, -84], taped_m=[10, 100, 1000]), plain=True)
    written = LinkByLink(**LAW)
    plans = [
        relaybench.plan(site, model=model, relays=3, reliability=0.9)
        for model in (written, replace(written, fit=line.fit))
    ]
    assert [plan.objective for plan in plans] == [500, 400]
    assert plans[1].expected > plans[0].expected
