"""A plan's links, predicted again from its site and model."""

from dataclasses import replace

import pytest

import relaybench
from planner.solving import repredicted
from relaybench.workflows.inputs import load_site
from tests.relaybench.workspaces import write_site

USERS = "users = [[120, 20], [90, 110], [30, 150], [190, 60]]\nuser_gain_dbi = 2\n"
MODEL = '[model]\nkind = "exponent"\nexponent = 2.5\nthreshold_dbm = -78\nshadowing_db = 2\n'
GOALS = ("satisfaction", "coverage", "fewest", "backbone", "lifetime")


def planned(goal, extra=""):
    write_site(f"{USERS}{extra}{MODEL}[backbone]\nraster_m = 20\n")
    site = load_site("site.toml")
    relays = None if goal == "fewest" else 4
    return site, relaybench.plan(site, goal=goal, relays=relays, model=site.model, iterations=1)


@pytest.mark.parametrize("masts", ["", "masts_m = [2, 5]\n"])
@pytest.mark.parametrize("goal", GOALS)
def test_a_fresh_plan_is_predicted_as_it_stands(cli, goal, masts):
    site, plan = planned(goal, masts)
    assert plan.links
    assert repredicted(site, plan, None) == plan


def test_a_changed_site_changes_the_prediction(cli):
    site, plan = planned("coverage")
    budget, users = replace(site.budget, threshold_dbm=-60), replace(site.users, gain_db=5.0)
    now = repredicted(replace(site, budget=budget, users=users), plan, None)
    for old, new in zip(plan.links, now.links, strict=True):
        assert new.threshold == -60
        assert new.predicted == pytest.approx(old.predicted + 3 * old.tx.startswith("u"))
