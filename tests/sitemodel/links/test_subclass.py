"""A user's own link model needs only the four abstract methods."""

import numpy as np

import relaybench
from sitemodel.geometry.area import Area
from sitemodel.geometry.points import Points
from sitemodel.goal_settings import FewestSettings
from sitemodel.links.model import Prediction
from sitemodel.site import StatedBudget


class HalfDecibelPerMetre(relaybench.LinkModel):
    def level(self, paths, power_dbm=None):
        return -30 - paths.distance_m / 2

    def predict(self, paths, power_dbm=None):
        ones = np.ones(len(paths))
        return Prediction(self.level(paths), ones / 10, ones / 10, ones * np.nan, ones < 0)

    def range_m(self, threshold, power_dbm=None):
        return 2 * (-30 - threshold)

    def sample(self, paths, power_dbm, count, rng):
        return rng.normal(self.level(paths), 0.1, (count, len(paths)))


def test_a_subclass_with_four_methods_plans():
    # The range at -80 dBm is 100 m, so a user 250 m away needs two relays.
    site = relaybench.Site(
        area=Area.rectangle(250, 10),
        bases=Points.at([[0, 5]], "base"),
        users=Points.at([[250, 5]], "u"),
        candidates=Points.at([[x, 5] for x in range(10, 250, 10)], "c"),
        budget=StatedBudget(threshold_dbm=-80),
        fewest=FewestSettings(paths=1),
    )
    plan = relaybench.plan(site, goal="fewest", model=HalfDecibelPerMetre(), iterations=200)
    assert sum(node.role == "relay" for node in plan.nodes) == 2
