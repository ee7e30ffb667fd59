"""Walk mode: one radio stands, the other is carried about, and the link is logged on the way."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from radios.tokens import token_for
from radios.traffic.rounds import LinkResult, run_round
from relaybench.fieldwork.movers.tracks import Track
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.store.runs import Run
from sitemodel.antenna import Spot

_SPACING_M = 3.0
"""The least distance between stored stops, so that a pause does not outweigh the walk."""
_log = logging.getLogger(__name__)

Report = Callable[[float, LinkResult], None]
"""Called for each stop with its distance and the outward link."""


def log_walk(
    group: RadioGroup,
    standing: Spot,
    track: Track,
    run: Run,
    minutes: float,
    seed: int,
    report: Report,
) -> None:
    """Measure and store the link from the group's first radio to its second, which is carried.

    The walk ends after `minutes`, or on Ctrl-C.
    """
    fixed, carried = group.names
    stop, stored, before = 0, standing, track.position()
    with suppress(KeyboardInterrupt):
        while track.elapsed_s < 60 * minutes:
            if before is None or math.dist(before.xy_m, stored.xy_m) < _SPACING_M:
                before = _next_position(track, before)
                continue
            results = _both_ways(group, token_for("walk", seed, stop))
            after = _next_position(track, before)
            if after:
                stored = _midpoint(before, after)
                spots = {fixed: standing, carried: stored}
                for turn, result in enumerate(results):
                    run.add_round(stop, turn, [result], spots, group.settings[result.tx])
                report(math.dist(standing.xy_m, stored.xy_m), results[0])
                stop += 1
            before = after
    run.finish()


def _next_position(track: Track, before: Spot | None) -> Spot | None:
    position = track.position()
    if before and not position:
        _log.warning("the GPS has no fresh fix. Nothing is stored until it has one again.")
    return position


def _both_ways(group: RadioGroup, token: int) -> list[LinkResult]:
    one, other = group.radios.values()
    return [
        *run_round(one, [other], group.packets, token),
        *run_round(other, [one], group.packets, token ^ 1),
    ]


def _midpoint(before: Spot, after: Spot) -> Spot:
    """The midpoint of two GPS fixes, with half their distance added to its error in quadrature."""
    (x0, y0), (x1, y1) = before.xy_m, after.xy_m
    error_m = max(before.accuracy_m or 0.0, after.accuracy_m or 0.0)
    error_m = math.hypot(error_m, math.dist(before.xy_m, after.xy_m) / 2)
    return replace(before, xy_m=((x0 + x1) / 2, (y0 + y1) / 2), accuracy_m=error_m)
