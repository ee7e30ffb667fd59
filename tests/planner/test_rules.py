"""Who is linked to whom, on what terms."""

from dataclasses import replace

import numpy as np
import pytest

from planner import rules as rules_module
from planner.nodes import ends_of
from planner.rules import LinkRules
from sitemodel.curves.delivery import DeliveryCurve
from sitemodel.errors import InputError
from sitemodel.geometry.area import Area
from sitemodel.geometry.paths import Ends
from sitemodel.links.exponent import SingleExponent
from sitemodel.links.model import LinkModel
from sitemodel.site import StatedBudget
from tests.planner.sites import DISK, disk_site, fitted_line, map_site


def rules_for(model, reliability=None, **budget):
    return LinkRules(disk_site([(0, 0)], budget=StatedBudget(**budget)), model, reliability)


def linked(rules, *distances_m):
    far = Ends.at([(d, 0) for d in distances_m])
    return rules.links(Ends.at(np.zeros((len(far), 2))), far).ok.tolist()


def test_a_fitted_model_keeps_1_28_sigmas_in_hand_unless_told_otherwise():
    reach_m = 100 * 10 ** (-1.28155 * 4 / 20)
    assert linked(rules_for(fitted_line(), threshold_dbm=-70), reach_m - 0.01, reach_m + 0.01) == [
        1,
        0,
    ]
    assert linked(rules_for(fitted_line(), 0.5, threshold_dbm=-70), 100, 100.01) == [1, 0]


def test_a_written_model_is_planned_on_its_mean():
    written = replace(fitted_line(power_dbm=20), fit=None)
    assert linked(rules_for(written), 100, 100.01) == [1, 0]
    assert linked(rules_for(written, 0.9), 99) == [0]


def test_the_weaker_direction_decides():
    class Uphill(SingleExponent):
        both_ways = LinkModel.both_ways  # as in a user's own model

        def level(self, paths, power_dbm=None):
            return super().level(paths) - 20 * (paths.tx.xy_m[:, 0] > paths.rx.xy_m[:, 0])

    rules = rules_for(Uphill(exponent=2, level_at_1m=-30))
    assert linked(rules, 10, 11, -10, -11) == [1, 0, 1, 0]
    assert rules.link_table(Ends.at([(0, 0), (10, 0), (21, 0)])).column.tolist() == [1, 0]


def test_an_obstacle_blocks_but_its_edge_does_not():
    wall = np.array([(10, 0), (20, 0), (20, 5), (10, 5)], float)
    site = disk_site([], area=Area(Area.rectangle(100, 100).outline, (wall,)))
    quality = LinkRules(site, DISK).links(Ends.at([(0, 5), (0, 4)]), Ends.at([(30, 5), (30, 4)]))
    assert quality.ok.tolist() == [True, False]


@pytest.mark.parametrize("reliability", [0.2, None, 0.9])
def test_a_table_built_in_blocks_has_just_the_pairs_that_work(monkeypatch, reliability):
    monkeypatch.setattr(rules_module, "_BLOCK_PAIRS", 500)
    site = map_site(1, (900, 900), (12, 12))
    rules = LinkRules(site, replace(site.model, shadowing_db=4), reliability)
    ends, (a, b) = ends_of(site.users), np.indices((144, 144)).reshape(2, -1)
    for table, works in (
        (rules.link_table(ends), rules.links(ends.take(a), ends.take(b)).ok & (a != b)),
        (rules.service_table(ends, ends), rules.service(ends.take(a), ends.take(b)).ok),
    ):
        assert (table.row * 144 + table.column).tolist() == np.flatnonzero(works).tolist()


def test_what_the_site_leaves_open_comes_from_the_surveyed_radio():
    terms = rules_for(fitted_line(delivery=DeliveryCurve(-95, 1)), user_power_dbm=0).link_budget
    assert (terms.relay_power_dbm, terms.user_power_dbm, terms.threshold) == (10, 0, -92.8)
    told = " ".join(terms.assumptions)
    for words in ("10 dBm, as in the survey", "0 dBm, from the site", "delivers 90 %"):
        assert words in told
    assert not terms.warnings


@pytest.mark.parametrize(
    ("conditions", "budget", "words"),
    [
        ({"power_levels_dbm": (10, 12)}, {"relay_power_dbm": 20}, "lacks. Choose from: 10, 12"),
        ({"unit": "dBFS"}, {"threshold_dbm": -70}, "Give threshold_dbfs"),
        ({}, {"user_threshold_dbfs": -40}, "Give user_threshold_dbm"),
    ],
)
def test_terms_that_cannot_hold_are_refused(conditions, budget, words):
    with pytest.raises(InputError, match=words):
        rules_for(fitted_line(**conditions), **budget)


@pytest.mark.parametrize(
    ("conditions", "budget", "words"),
    [
        ({"frequency_hz": 868e6}, {"frequency_hz": 2.4e9}, "surveyed at 868 MHz"),
        ({"heights_m": (4, 5)}, {}, "antennas were at 4 to 5 m"),
        ({"power_dbm": None}, {"relay_power_dbm": 3}, "did not record its power"),
        ({}, {}, "threshold is a guess"),
    ],
)
def test_what_the_survey_did_not_see_is_warned_of(conditions, budget, words):
    assert words in " ".join(rules_for(fitted_line(**conditions), **budget).link_budget.warnings)
