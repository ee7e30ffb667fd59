"""A mover that tells a person where to put each radio, and waits for them to confirm."""

import math
import sys
from collections.abc import Mapping
from dataclasses import replace

from relaybench.fieldwork.movers.directions import XY, describe_place, describe_walk, parse_place
from relaybench.fieldwork.movers.mover import Redo
from relaybench.terminal import progress_paused
from sitemodel.antenna import Spot
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin

_SAME_PLACE_M = 0.05


class PromptMover:
    def __init__(self, origin: Origin | None, standing: Mapping[str, Spot]) -> None:
        """`standing` has the radios whose places are known at the start."""
        self._origin = origin
        self._placed = {radio: (spot, spot) for radio, spot in standing.items()}
        """For each radio, where it was wanted and where it stands."""
        self._walker_m: XY | None = None

    def move(self, radio: str, spot: Spot, visit: int) -> Spot | None:
        wanted, actual = self._placed.get(radio, (None, None))
        if wanted and _same(wanted, spot):
            return actual
        with progress_paused():
            self._direct(radio, spot, actual)
            reached = self._await_arrival(spot)
        if reached:
            self._placed[radio], self._walker_m = (spot, reached), reached.xy_m
        return reached

    def _arrived(self, spot: Spot) -> Spot:
        """The radio's true spot once the person confirms. A `ValueError` asks them again."""
        return spot

    def _direct(self, radio: str, spot: Spot, standing: Spot | None) -> None:
        place = describe_place(spot.xy_m, self._origin)
        say(f"\nPut '{radio}' at {spot.label + ', ' if spot.label else ''}{place}, ", end="")
        gain = f", with {spot.gain_db:g} dB of gain after its cable" * bool(spot.gain_db)
        say(f"antenna {spot.height_m:g} m up{gain}.")
        if standing:
            say(f"  From where it stands: {describe_walk(standing.xy_m, spot.xy_m)}.")
        elif self._walker_m:
            say(f"  From the last stop: {describe_walk(self._walker_m, spot.xy_m)}.")

    def _await_arrival(self, spot: Spot) -> Spot | None:
        here = "X,Y or LAT,LON" if self._origin else "X,Y"
        while True:
            answer = ask(f"  Enter: it is there | {here}: here instead | s: skip | r: redo last > ")
            if answer in ("s", "skip"):
                return None
            if answer in ("r", "redo"):
                self._placed.clear()  # the person may have walked on, so each radio is asked for
                raise Redo
            try:
                if not answer:
                    return self._arrived(spot)
                xy_m = parse_place(answer, self._origin, spot.xy_m)
                say(f"  Taken as {describe_place(xy_m, self._origin)}.")
                return replace(spot, xy_m=xy_m)
            except ValueError as error:
                say(f"  {error}")


def say(text: str, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr, flush=True)


def ask(
    question: str,
    need: str = "a radio must be carried to its next point",
    then: str = "; --resume goes on from here",
) -> str:
    say(question, end="")
    line = sys.stdin.readline()
    if not (line and sys.stdin.isatty()):  # no terminal has echoed the end of the line
        say("")
    if not line:
        raise InputError(f"{need}, and standard input has ended. Run this at a terminal{then}.")
    return line.strip().lower()


def _same(one: Spot, other: Spot) -> bool:
    apart_m = math.dist((*one.xy_m, one.height_m), (*other.xy_m, other.height_m))
    return apart_m < _SAME_PLACE_M and one.gain_db == other.gain_db
