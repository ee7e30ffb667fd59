"""Seeded deployments, verified live and from exported files: no planted fault gives exit 0."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from relaybench.files.plan import write_plan
from sitemodel.plan import Node, Plan, PlannedLink
from tests.relaybench.workspaces import write_testbed

SEEDS = range(20)
SPARE_DB = 6
MEDIUM = """exponent = 2.2
ground_reflection = false
shadowing_db = 0
scatter_db = 0
repeatability_db = 1
device_offset_db = 0.5
"""


def deployment(seed):
    """A random tree. Its threshold lies 6 dB under the textbook level of its weakest link."""
    rng = np.random.default_rng(seed)
    nodes = [Node(id="base", role="base", x_m=0, y_m=0, tx_power_dbm=18)]
    levels = []
    for name in ("r1", "r2", "u1", "u2", "u3"):
        parent = nodes[rng.integers(min(len(nodes), 3))]
        length_m, bearing = rng.uniform(80, 200), rng.uniform(0, 2 * math.pi)
        node = Node(
            id=name,
            role="relay" if name[0] == "r" else "sensor",
            x_m=round(parent.x_m + length_m * math.sin(bearing), 1),
            y_m=round(parent.y_m + length_m * math.cos(bearing), 1),
            parent=parent.id,
            tx_power_dbm=18 if name[0] == "r" else 10,
        )
        nodes.append(node)
        levels.append(node.tx_power_dbm - 40.05 - 22 * math.log10(length_m))
    promise = {"link_sigma_db": 3, "threshold": round(min(levels) - SPARE_DB, 1)}
    links = [
        PlannedLink(tx=node.id, rx=node.parent, predicted=level, **promise)
        for node, level in zip(nodes[1:], levels, strict=True)
    ]
    return Plan(goal="coverage", nodes=tuple(nodes), links=tuple(links)), rng


def measure(cli, plan, seed, fault=""):
    """Installed radios on even seeds, and two carried ones with a GPS on odd ones."""
    write_plan(Path("plan.json"), plan)
    radios = "ab" if seed % 2 else [node.id for node in plan.nodes]
    write_testbed(f"seed = {seed}\ngps_error_m = {2 * (seed % 2)}\n{MEDIUM}{fault}", radios)
    return cli("verify", "--seed", seed).status


def from_files(cli, plan):
    write_plan(Path("plan.json"), plan)
    Path("log.csv").unlink(missing_ok=True)
    assert cli("export", "runs.db", "-o", "log.csv").status == 0
    return [cli("verify", "--measurements", name).status for name in ("log.csv", "runs.db")]


def at(node, **keys):
    table = "".join(f"{key} = {value}\n" for key, value in keys.items())
    return f"[[medium.faults]]\nplaces_m = [[{node.x_m}, {node.y_m}]]\n{table}"


def changed(plan, node, **changes):
    return replace(plan, nodes=tuple(replace(n, **changes) if n == node else n for n in plan.nodes))


@pytest.fixture
def workspaces(cli, tmp_path, monkeypatch):
    def each(seeds):
        for seed in seeds:
            (folder := tmp_path / str(seed)).mkdir()
            monkeypatch.chdir(folder)
            yield seed, *deployment(seed)

    return each


def test_sound_deployments_pass(cli, workspaces):
    statuses = [
        [measure(cli, plan, seed), *from_files(cli, plan)] for seed, plan, _ in workspaces(SEEDS)
    ]
    assert (np.mean(np.equal(statuses, 0), axis=0) >= 0.9).all()


@pytest.mark.parametrize("fault", ["weak", "lossy", "dead", "changed since"])
def test_a_fault_in_the_air_never_passes(cli, workspaces, fault):
    for seed, plan, rng in workspaces(SEEDS[:10]):
        index = rng.integers(len(plan.links))
        node, link = plan.nodes[index + 1], plan.links[index]
        weak = at(node, loss_db=link.predicted - link.threshold + rng.uniform(4, 20))
        lossy = at(node, drop=rng.uniform(0.35, 0.98))
        if fault == "changed since":
            for _ in range(3):
                measure(cli, plan, seed)
        planted = {"weak": weak, "lossy": lossy, "dead": at(node, drop=1)}
        status = measure(cli, plan, seed, planted.get(fault, [weak, lossy][seed // 2 % 2]))
        assert [status, *from_files(cli, plan)] == [1, 1, 1], seed


@pytest.mark.parametrize("fault", ["moved", "quieter than measured"])
def test_readings_of_an_easier_link_never_pass(cli, workspaces, monkeypatch, fault):
    from radios.drivers.sim import SimRadio
    from relaybench.fieldwork.movers.simulated import SimulatedMover

    move, apply = SimulatedMover.move, SimRadio.apply
    for seed, plan, rng in workspaces(SEEDS[:10]):
        index = rng.integers(2, len(plan.links))
        node, link = plan.nodes[index + 1], plan.links[index]
        if fault == "moved":
            place_m = (node.x_m + rng.choice([-1, 1]) * rng.uniform(20, 40), node.y_m)

            def elsewhere(self, radio, spot, visit, name=node.id, place_m=place_m):
                asked = replace(spot, xy_m=place_m) if spot.label == name else spot
                return move(self, radio, asked, visit)

            monkeypatch.setattr(SimulatedMover, "move", elsewhere)
        else:
            cut_db = link.predicted - link.threshold + rng.uniform(4, 20)
            plan = changed(plan, node, tx_power_dbm=node.tx_power_dbm - cut_db)
            monkeypatch.setattr(
                SimRadio,
                "apply",
                lambda self, to: apply(
                    self, replace(to, power_dbm=to.power_dbm and max(to.power_dbm, 10))
                ),
            )
        assert [measure(cli, plan, seed), *from_files(cli, plan)] == [1, 1, 1], seed
