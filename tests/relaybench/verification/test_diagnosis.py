from dataclasses import replace

import pytest

from benchmarks import diagnosis as benchmark
from sitemodel.plan import PlannedLink
from sitemodel.repairs import KnownFault
from tests.relaybench.verification.plans import LOST, TREE, judged


def causes(verification):
    return [(each.cause, each.node, len(each.links)) for each in verification.diagnoses]


@pytest.mark.parametrize(
    ("loss_db", "expected"),
    [
        (lambda tx, rx: 0, []),
        (lambda tx, rx: LOST if "r1" in (tx, rx) else 0, [("dead node", "r1", 4)]),
        (lambda tx, rx: 15 * ("r1" in (tx, rx)), [("weak antenna", "r1", 4)]),
        (lambda tx, rx: 15 * (tx == "r1"), [("weak transmitter", "r1", 4)]),
        (lambda tx, rx: 15 * (rx == "r1"), [("weak receiver", "r1", 4)]),
        (lambda tx, rx: 15 * ({tx, rx} == {"r1", "r2"}), [("obstructed path", None, 1)]),
        (lambda tx, rx: 15, [("model off", None, 7)]),
        (lambda tx, rx: -15, [("model off", None, 7)]),
        (
            lambda tx, rx: LOST if "r3" in (tx, rx) else 15 * (tx == "r1"),
            [("weak transmitter", "r1", 4), ("dead node", "r3", 2)],
        ),
    ],
)
def test_the_pattern_names_the_cause_and_its_size(loss_db, expected):
    found = judged(lambda tx, rx: -62 - loss_db(tx, rx))
    assert causes(found) == expected
    for each in found.diagnoses:
        assert each.confidence > 0.75
        assert each.cause == "dead node" or abs(each.loss_db) == pytest.approx(15, abs=2)


@pytest.mark.parametrize(
    ("lossy", "expected"),
    [
        (lambda tx, rx: "r1" in (tx, rx), ("r1", 4)),
        (lambda tx, rx: rx == "u3", ("u3", 1)),
        (lambda tx, rx: True, (None, 7)),
    ],
)
def test_loss_at_a_good_level_is_interference_and_no_pass(lossy, expected):
    found = judged(lambda tx, rx: -62, received_of=lambda tx, rx: 25 if lossy(tx, rx) else 49)
    assert causes(found) == [("interference", *expected)]
    assert not found.passed


def test_loss_at_the_threshold_is_a_thin_margin():
    thin = replace(TREE, links=(replace(TREE.links[0], threshold=-64), *TREE.links[1:]))
    weak = {"r1", "base"}
    found = judged(
        lambda *e: -66 if {*e} == weak else -62, thin, lambda *e: 50 - 25 * ({*e} == weak)
    )
    assert causes(found) == [("thin margin", None, 1)]


def test_one_silent_link_leaves_its_cause_in_doubt_until_a_second_path_fails():
    def level(tx, rx):
        return LOST if "u4" in (tx, rx) else -62

    (first,) = judged(level).diagnoses
    assert first.confidence < 0.7
    assert "has no other link" in first.evidence
    earlier = KnownFault(cause="obstructed path", nodes=("u4", "r1"), places_m=((0, 200), (100, 0)))
    (second,) = judged(level, replace(TREE, faults=(earlier,))).diagnoses
    assert (second.cause, second.node, second.confidence > 0.75) == ("dead node", "u4", True)


def test_a_disk_plan_is_diagnosed_from_delivery():
    disk = replace(TREE, links=tuple(PlannedLink(tx=link.tx, rx=link.rx) for link in TREE.links))
    found = judged(lambda tx, rx: LOST if "r1" in (tx, rx) else -62, disk)
    assert causes(found) == [("dead node", "r1", 4)]


def test_a_large_disk_plan_that_passes_has_no_diagnosis():
    users = tuple(replace(TREE.nodes[-1], id=f"u{number}", parent="base") for number in range(400))
    links = tuple(PlannedLink(tx=user.id, rx="base") for user in users)
    disk = replace(TREE, nodes=(TREE.nodes[0], *users), links=links)
    assert causes(judged(lambda tx, rx: -62, disk)) == []


def test_planted_faults_are_found_in_surveyed_deployments():
    tally = benchmark.study(range(1, 4))
    named = [hit for cause in benchmark.OF_A_NODE for hit in tally[cause]]
    assert benchmark.percent(named) >= 80
    assert benchmark.percent(tally["flagged"]) >= 85
    assert benchmark.percent(tally["healthy"]) <= 12
