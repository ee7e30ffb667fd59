"""Planning with the radios in the loop."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from calibration.selection import is_of_site, select
from planner.acquisition.places import MeasurementPlaces
from planner.request import Request
from radios.testbed import Testbed
from relaybench.fieldwork.campaign import Campaign
from relaybench.fieldwork.movers.mover import Mover
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.fieldwork.scouting.budget import Budget, Spending
from relaybench.fieldwork.scouting.knowledge import Learner
from relaybench.fieldwork.scouting.loop import Reporter, Scout
from relaybench.fieldwork.scouting.rehearsal import rehearse
from relaybench.fieldwork.session import open_session
from relaybench.fieldwork.surveying import walker_at
from relaybench.files.model import write_model
from relaybench.files.plan import write_plan
from relaybench.store.reading import run_measurements, runs_for
from relaybench.store.runs import Run
from relaybench.workflows.inputs import File, load_measurements, load_site, load_testbed
from relaybench.workflows.outputs import check_outputs
from sitemodel.errors import InputError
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
    check_outputs(site, testbed, *earlier, store=store, plan=output, model=model_output)
    place, budget = load_site(site), Budget(links, minutes)
    relays = place.plan.relays if relays is None else relays
    request = Request(
        goal=goal or place.plan.goal, relays=relays, reliability=reliability, seed=seed
    )
    places = MeasurementPlaces(place, relays)
    given = [load_measurements(each, to_fit=True) for each in earlier]
    choose = partial(RadioGroup, names=radios, packets=packets)
    with open_session(
        load_testbed(testbed),
        choose,
        origin=place.origin,
        store=store,
        seed=seed,
        resume=resume,
        simulate=simulate,
        mover=mover,
    ) as session:
        group = session.group
        frequency_hz = next(iter(group.settings.values())).frequency_hz
        band_mhz = frequency_hz and frequency_hz / 1e6
        known = [select(given, place, band_mhz=band_mhz)] if given else []
        rehearse(places.site, request, group)
        job = {**asdict(request), **asdict(budget), "the site": places.fingerprint}
        mover, run = session.mover, session.begin(session.header("scout", place.name, job))
        if stored := _runs_before(run, place, group.simulated):
            try:
                known = [select([*known, *stored], place, band_mhz=band_mhz, pool_sites=True)]
            except InputError as error:
                log.warning("The store's runs are left out. %s", error)
        plan, model = Scout(
            places,
            request,
            Spending(budget, places, group, walker_at(place)),
            Learner(places, run, known, str(store or f"a scout of {place.name}")),
            Campaign(group, mover, run, f"scout {seed}"),
            run,
            group,
            report,
        ).scout()
        if run_measurements(run.connection, run.number).last_hop.any():
            log.warning("Levels that may be a router's (last_hop) were left out of the model.")
    for warning in plan.warnings:
        log.warning(warning)
    if model_output is not None:
        write_model(Path(model_output), model)
    if output is not None:
        write_plan(Path(output), plan)
    return Scouted(plan, model)


def _runs_before(run: Run, site: Site, simulated: bool) -> list[Measurements]:
    """Simulated runs tell nothing of the real site, nor real ones of a simulated one."""
    runs = runs_for(run.connection, "fit", simulated=simulated, before=run.number)
    numbers = [each.run for each in runs if is_of_site(each.site, each.origin, site)]
    if others := [f"run {each.run} ('{each.site}')" for each in runs if each.run not in numbers]:
        log.warning(
            "The store's runs of other sites are left out: %s. If the site was only renamed, "
            "name the store with --earlier.",
            ", ".join(others),
        )
    if numbers:
        log.info("Starting from what the store holds: run %s.", ", ".join(map(str, numbers)))
    return [replace(run_measurements(run.connection, n), sources=(f"run {n}",)) for n in numbers]
