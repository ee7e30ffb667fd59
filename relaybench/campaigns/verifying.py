"""Measuring every link of a plan, with the radios at the nodes' places, heights and powers."""

import sqlite3
from dataclasses import replace

from relaybench.campaigns.fieldwork import Fieldwork, Progress
from relaybench.campaigns.schedule import Stop, Walker, schedule
from relaybench.campaigns.team import Team
from relaybench.movers.mover import Mover, Spot
from relaybench.store.reading import run_measurements
from relaybench.store.runs import Run
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan


def measure_plan(
    plan: Plan,
    team: Team,
    mover: Mover,
    connection: sqlite3.Connection,
    *,
    seed: int,
    resume: bool,
    progress: Progress,
) -> Measurements:
    """The rows name their ends by node id."""
    header = team.header("verify", "", plan.origin, seed, {"the plan": plan.fingerprint})
    run = (Run.resume if resume else Run.start)(connection, header)
    work = Fieldwork(team, mover, run, f"verify {seed}")
    work.power_dbm = {n.id: n.tx_power_dbm for n in plan.nodes if n.tx_power_dbm is not None}
    work.carry_out(_stops(plan, team), progress)
    run.finish()
    rows = run_measurements(connection, run.number, by_place=True)
    return replace(rows, sources=(f"run {run.number} on {team.rig.testbed.path}",))


def _stops(plan: Plan, team: Team) -> list[Stop]:
    """Radios named after the nodes stand at them. Any others are carried from link to link."""
    spots = {n.id: Spot((n.x_m, n.y_m), n.height_m, label=n.id) for n in plan.nodes}
    pairs = tuple((link.tx, link.rx) for link in plan.links)
    linked = {end: spots[end] for pair in pairs for end in pair}
    if linked.keys() <= set(team.names):
        return [Stop(linked, pairs)]
    start = Walker(next(iter(spots.values())).xy_m)
    return schedule([(spots[a], spots[b]) for a, b in pairs], team.names, start)
