"""Small, seeded versions of the scout's studies."""

import pytest

from benchmarks import scout_real, scout_simulated
from benchmarks.mercator import Trials


def test_on_real_links_it_delivers_its_promise_and_more_than_the_reference_loop(shared):
    trials = Trials(shared / "field-data" / "mercator_hall")
    outcome = scout_real.scout_trials(trials, slice(1))
    assert outcome.links[0] <= trials.links
    assert outcome.tally.delivered == outcome.tally.promised
    assert outcome.tally.delivered > trials.reference["link_process_loop"]["delivered"] / 12


def test_on_hidden_ground_it_beats_a_survey_of_the_same_length():
    users = scout_simulated.means([scout_simulated.one_site(seed) for seed in (1, 2)])
    _, expected, delivered, _ = users[scout_simulated.SCOUT]
    assert expected == pytest.approx(delivered, rel=0.1)
    assert delivered > users[scout_simulated.SURVEY][2]
