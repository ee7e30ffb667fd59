"""The `scout` workflow: plan relays and measure the links that the plan depends on, in turns."""

import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from planner.acquisition.places import MeasurementPlaces
from planner.request import Request
from relaybench.fieldwork.movers.mover import Mover
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.fieldwork.scouting.budget import Budget
from relaybench.fieldwork.scouting.loop import Reporter, Scout
from relaybench.fieldwork.session import RunOptions, open_session
from relaybench.fieldwork.surveying import tunings_for
from relaybench.files.model import write_model
from relaybench.files.plan import write_plan
from relaybench.workflows.inputs import (
    File,
    MeasurementsInput,
    SiteInput,
    TestbedInput,
    load_measurements,
    load_site,
    load_testbed,
)
from relaybench.workflows.outputs import check_outputs
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan
from sitemodel.quantities import UsualPackets
from sitemodel.threads import one_blas_thread

_PACKETS = UsualPackets(20)

log = logging.getLogger(__name__)


class Scouted(NamedTuple):
    """The result of `scout`: the final plan, and the model that it was made with."""

    plan: Plan
    model: LinkModel
    """The fitted model, which uses the measured level for each link that was measured."""


@one_blas_thread()
def scout(
    site: SiteInput,
    testbed: TestbedInput,
    *,
    links: int | None = None,
    minutes: float | None = None,
    goal: str | None = None,
    relays: int | None = None,
    reliability: float | None = None,
    earlier: Sequence[MeasurementsInput] = (),
    store: File | None = None,
    packets: int = _PACKETS,
    radios: Sequence[str] = (),
    channels: Sequence[int] = (),
    seed: int = 0,
    resume: bool = False,
    simulate: bool = False,
    rehearse: bool = False,
    mover: Mover | None = None,
    report: Reporter = lambda step, left: None,
    output: File | None = None,
    model_output: File | None = None,
) -> Scouted:
    """Alternate between planning and measuring the links that matter most, and return a plan.

    The budget is either `links` pairs of places or `minutes`. It starts from the `earlier`
    measurements and from the runs that `store` already holds. Each pair is measured on each of
    `channels`. If none is given and the site has `[change]`, radios that can do so use several.
    With `rehearse`, the radios are simulated and the prompts are real.
    """
    check_outputs(site, testbed, *earlier, store=store, plan=output, model=model_output)
    place, budget = load_site(site), Budget(links, minutes)
    relays = place.plan.relays if relays is None else relays
    request = Request(
        goal=goal or place.plan.goal, relays=relays, reliability=reliability, seed=seed
    )
    places = MeasurementPlaces(place, relays)
    given = [load_measurements(each, to_fit=True) for each in earlier]
    tunings, hop = tunings_for((), channels), place.change.is_given
    choose = partial(RadioGroup, names=radios, packets=packets, tunings=tunings, hop=hop)
    arguments = {"minutes": minutes, "packets": packets, "radios": radios, "channels": channels}
    arguments |= {"links": links, "goal": goal, "relays": relays, "reliability": reliability}
    options = RunOptions(
        store, seed, simulate, resume, mover, rehearse, None if earlier else arguments
    )
    with open_session(load_testbed(testbed), choose, place.origin, options) as session:
        plan, model = Scout(session, places, request, budget, given, report).scout()
    for warning in plan.warnings:
        log.warning(warning)
    if model_output is not None:
        write_model(Path(model_output), model)
    if output is not None:
        write_plan(Path(output), plan)
    return Scouted(plan, model)
