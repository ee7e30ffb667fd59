"""Link tables skip most paths, and must still hold exactly those that plain predictions admit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri

from benchmarks.planted import packets, random_paths
from calibration.fitting import fit
from planner import rules as rules_module
from planner.deadline import Deadline
from planner.hurry import affordable_scope
from planner.request import Request
from planner.rules import LinkRules
from planner.solving import evaluate, solve
from planner.task import Task
from radios.medium.ground import SyntheticGround
from radios.medium.settings import MediumSettings
from sitemodel.change import ChangeSettings
from sitemodel.geometry.area import Area
from sitemodel.geometry.paths import Ends, Paths
from sitemodel.links.known import KnownLinks
from sitemodel.site import StatedBudget
from sitemodel.terrain.elevation import Elevation
from tests.planner.rough_sites import box
from tests.planner.sites import disk_site, fitted_line, uniform_site

AREA = Area(Area.rectangle(400, 400).outline, (box(150, 150, 190, 260),))
HILLS = Elevation(bounds=AREA.bounds, ground_m=np.random.default_rng(0).uniform(0, 12, (6, 6)))
BUDGET = StatedBudget(threshold_dbm=-78, relay_power_dbm=18, user_power_dbm=12)
SITE = disk_site([(0, 0)], area=AREA, elevation=HILLS, budget=BUDGET)
SURVEYED = random_paths(np.random.default_rng(1), 120)


@pytest.fixture(scope="module")
def models():
    level = 18 - SyntheticGround(MediumSettings(), HILLS).loss_db(SURVEYED)
    rng = np.random.default_rng(2)
    rows = packets(SURVEYED, level, rng, each=5, fading_db=1, floor_dbm=-110, tx_power_dbm=18.0)
    field = fit(rows, kind="field", site=SITE)
    assert field.diffraction
    known = replace(KnownLinks.of(field, rows, 2.0), offset_db=3.0)
    return {"trend": field.trend, "field": field, "known": known}


@pytest.mark.parametrize(
    ("kind", "large"), [("trend", 0), ("field", 0), ("field", 1), ("known", 0)]
)
@pytest.mark.parametrize(("reliability", "change"), [(0.9, None), (0.2, None), (0.6, "reinstall")])
def test_a_table_holds_what_predicting_every_path_both_ways_admits(
    models, kind, large, reliability, change, monkeypatch
):
    monkeypatch.setattr(rules_module, "_BLOCK_PAIRS", 3000)
    if large:
        monkeypatch.setattr("sitemodel.links.field._SLOW_BASIS", 0)
    rules = LinkRules(replace(SITE, change=ChangeSettings(kind=change)), models[kind], reliability)
    row, column = np.indices((len(SURVEYED),) * 2).reshape(2, -1)
    paths = Paths.between(SURVEYED.tx.take(row), SURVEYED.rx.take(column))
    ways = rules.model.predict(paths, 18), rules.model.predict(paths.reversed(), 12)
    after = [rules.link_budget.change.after(way.level, way.link_sigma_db) for way in ways]
    margin = np.min([each.reached_with(ndtri(reliability)) for each in after], axis=0) + 78
    margin[AREA.blocked(paths.tx.xy_m, paths.rx.xy_m)] = -np.inf
    table = rules.service_table(SURVEYED.tx, SURVEYED.rx)
    found = table.row * len(SURVEYED) + table.column
    assert 300 < len(found) < 0.8 * len(paths)
    assert set(np.flatnonzero(margin > 0.01)) <= set(found) <= set(np.flatnonzero(margin > -0.01))
    assert table.quality.margin == pytest.approx(margin[found], abs=0.01)


def test_a_table_that_is_asked_for_again_follows_the_antennas_and_the_reliability():
    rules = LinkRules(disk_site([(0, 0)], budget=StatedBudget(threshold_dbm=-70)), fitted_line())
    source, users = Ends.at([(0, 0)]), Ends.at([(50, 0), (90, 0), (170, 0)])
    assert len(rules.service_table(source, users)) == 1
    assert len(rules.at_reliability(0.5).service_table(source, users)) == 2
    assert len(rules.service_table(replace(source, gain_db=np.array([12.0])), users)) == 3


def test_too_little_time_for_the_tables_gives_a_sound_plan_that_claims_no_proof():
    site = uniform_site(0, 600, 1200, 800, budget=StatedBudget(threshold_dbm=-70))
    model, request = fitted_line(), Request(goal="coverage", relays=6)
    whole = Task(site, model, request)
    assert affordable_scope(whole, site.candidates.ends).task is whole
    scope = affordable_scope(replace(whole, deadline=Deadline(1e-9)), site.candidates.ends)
    assert len(scope.candidates) == 300
    assert not scope.task.tries_every_place
    plan = solve(site, model, request, Deadline(1e-9))
    assert plan.time_limited
    assert plan.bound == pytest.approx(100)
    assert evaluate(site, plan, model).objective == plan.objective > 0


def test_a_shortened_table_keeps_every_path_from_a_base():
    site = uniform_site(0, 600, 500, 800, budget=StatedBudget(threshold_dbm=-70))
    rules, places = (
        LinkRules(site, fitted_line()),
        Ends.join([site.bases.ends, site.candidates.ends]),
    )
    whole, short = (r.service_table(places, site.users.ends) for r in (rules, rules.up_to(20, 20)))
    kept = (whole.row == 0) | (whole.quality.distance_m <= 20)
    assert whole.quality.distance_m[whole.row == 0].max() > 20
    assert short.quality.distance_m.tolist() == whole.quality.distance_m[kept].tolist()
