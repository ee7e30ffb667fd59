"""Planning with the radios in the loop."""

import logging
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from planner.request import Request
from radios.testbed import Testbed
from relaybench.api.inputs import File, load_measurements, load_site, load_testbed
from relaybench.campaigns.fieldwork import Fieldwork
from relaybench.campaigns.scouting.budget import Budget, Ledger
from relaybench.campaigns.scouting.knowledge import Learner
from relaybench.campaigns.scouting.loop import Reporter, Scout
from relaybench.campaigns.scouting.places import Places
from relaybench.campaigns.scouting.rehearsal import rehearse
from relaybench.campaigns.surveying import walker_at
from relaybench.campaigns.team import Team
from relaybench.files.model import write_model
from relaybench.files.plan import write_plan
from relaybench.movers.choice import mover_for
from relaybench.movers.mover import Mover
from relaybench.store.database import open_database
from relaybench.store.reading import run_measurements, runs_for
from relaybench.store.runs import Run
from sitemodel.links.model import LinkModel
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan
from sitemodel.site import Site

log = logging.getLogger(__name__)


class Scouted(NamedTuple):
    """What `scout` found."""

    plan: Plan
    model: LinkModel
    """The fitted model, in which the measured links are known."""


def scout(
    site: Site | File,
    testbed: Testbed | File,
    *,
    links: int | None = None,
    minutes: float | None = None,
    goal: str | None = None,
    relays: int | None = None,
    reliability: float | None = None,
    earlier: Sequence[Measurements | File] = (),
    store: File | None = None,
    packets: int = 20,
    radios: Sequence[str] = (),
    seed: int = 0,
    resume: bool = False,
    simulate: bool = False,
    mover: Mover | None = None,
    report: Reporter = lambda step, left: None,
    output: File | None = None,
    model_output: File | None = None,
) -> Scouted:
    """Measure the links that decide the plan, within `links` pairs of places or `minutes`.

    It starts from `earlier` measurements and from the runs that `store` already holds.
    """
    place, budget = load_site(site), Budget(links, minutes)
    relays = place.plan.relays if relays is None else relays
    request = Request(
        goal=goal or place.plan.goal, relays=relays, reliability=reliability, seed=seed
    )
    places = Places(place, relays)
    known = [load_measurements(*earlier, to_fit=True)] if earlier else []
    with load_testbed(testbed).open(simulate=simulate, origin=place.origin) as rig:
        team = Team(rig, radios, packets=packets)
        rehearse(places.site, request, team)
        mover = mover or mover_for(rig, place.origin)
        job = {**asdict(request), **asdict(budget), "the site": places.fingerprint}
        header = team.header("scout", place.name, place.origin, seed, job)
        with open_database(None if store is None else Path(store), write=True) as connection:
            run = (Run.resume if resume else Run.start)(connection, header)
            known += _runs_before(run, team.simulated)
            plan, model = Scout(
                places,
                request,
                Ledger(budget, places, team, walker_at(place)),
                Learner(places, run, known, str(store or f"a scout of {place.name}")),
                Fieldwork(team, mover, run, f"scout {seed}"),
                run,
                team,
                report,
            ).scout()
    for warning in plan.warnings:
        log.warning(warning)
    if model_output is not None:
        write_model(Path(model_output), model)
    if output is not None:
        write_plan(Path(output), plan)
    return Scouted(plan, model)


def _runs_before(run: Run, simulated: bool) -> list[Measurements]:
    """Simulated runs tell nothing of the real site, nor real ones of a simulated one."""
    runs = runs_for(run.connection, "fit", simulated=simulated, before=run.number)
    numbers = [each.run for each in runs]
    if numbers:
        log.info("Starting from what the store holds: run %s.", ", ".join(map(str, numbers)))
    return [run_measurements(run.connection, number) for number in numbers]
