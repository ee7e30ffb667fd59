"""`walk`: a survey with no stops."""

import logging
import math
from contextlib import ExitStack, closing
from functools import partial

from radios.testbed import Rig, Testbed
from relaybench.fieldwork.movers.gps import Gps
from relaybench.fieldwork.movers.gps_prompt import located
from relaybench.fieldwork.movers.tracks import GpsTrack, SimulatedTrack, Track
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.fieldwork.session import open_session
from relaybench.fieldwork.surveying import walker_at
from relaybench.fieldwork.walking import Report, log_walk
from relaybench.workflows.inputs import File, load_site, load_testbed
from relaybench.workflows.outputs import check_outputs
from relaybench.workflows.survey import Survey, survey_of
from sitemodel.errors import InputError, RadioError
from sitemodel.geometry.origin import Origin
from sitemodel.geometry.spot import Spot
from sitemodel.site import Site

_FIRST_FIX_S = 60.0
_SIMULATED_MINUTES = 20.0
_log = logging.getLogger(__name__)


def walk(
    standing: str,
    carried: str,
    testbed: Testbed | File,
    *,
    site: Site | File | None = None,
    store: File | None = None,
    minutes: float | None = None,
    packets: int = 5,
    seed: int = 0,
    simulate: bool = False,
    report: Report = lambda distance_m, result: None,
) -> Survey:
    """Log the link between two radios while one is carried with a GPS, for `minutes` or to Ctrl-C.

    The other stands at its `position_m` in the site, or else where the walk begins.
    """
    check_outputs(store=store)
    place = None if site is None else load_site(site)
    bed, choose = (
        load_testbed(testbed),
        partial(RadioGroup, names=[standing, carried], packets=packets),
    )
    with open_session(
        bed, choose, origin=None, store=store, seed=seed, simulate=simulate
    ) as session:
        group, rig = session.group, session.group.rig
        if rig.on_medium(carried):
            spot, track, session.origin = _simulated_start(rig, group, place, seed)
            minutes = minutes or _SIMULATED_MINUTES
        else:
            spot, track, session.origin = _real_start(rig, group, place, session.resources)
        name = place.name if place else "walk"
        run = session.begin(session.header("walk", name, {}))
        log_walk(group, spot, track, run, minutes or math.inf, seed, report)
        return survey_of(session, run, f"a walk of {name}")


def _simulated_start(
    rig: Rig, group: RadioGroup, site: Site | None, seed: int
) -> tuple[Spot, Track, Origin | None]:
    if site is None:
        raise InputError("a simulated walk needs a site to walk in. Give one with --site.")
    fixed, carried = (rig.testbed.radios[name] for name in group.names)
    spot = Spot(fixed.position_m or walker_at(site).at_m, fixed.height_m, fixed.gain_db)
    rig.medium.place(group.names[0], spot.xy_m, spot.height_m)
    start = Spot(spot.xy_m, carried.height_m, carried.gain_db)
    return spot, SimulatedTrack(rig.medium, group.names[1], start, site.area, seed), site.origin


def _real_start(
    rig: Rig, group: RadioGroup, site: Site | None, stack: ExitStack
) -> tuple[Spot, Track, Origin | None]:
    if rig.testbed.gps is None:
        raise InputError(f"{rig.testbed.path}: a walk needs a GPS receiver. Add a [gps] table.")
    gps = stack.enter_context(closing(Gps(rig.testbed.gps)))
    _log.info("Stand beside '%s'. Waiting for a GPS fix.", group.names[0])
    if (fix := gps.fix(_FIRST_FIX_S)) is None:
        raise RadioError("the GPS receiver has no fix. Take it under open sky, and check its baud.")
    fixed, carried = (rig.testbed.radios[name] for name in group.names)
    origin = (site and site.origin) or Origin(fix.lat, fix.lon)
    spot = located(Spot((0.0, 0.0), fixed.height_m, fixed.gain_db), fix, origin)
    if fixed.position_m and site and site.origin:
        spot = Spot(fixed.position_m, fixed.height_m, fixed.gain_db)
    _log.info("Walk on with '%s'. Ctrl-C ends the walk.", group.names[1])
    return spot, GpsTrack(gps, origin, carried.height_m, carried.gain_db), origin
