"""The kinds of change that a repair can make, least effort first. To add one, extend `KINDS`."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from planner.repair import proposals
from planner.repair.problem import Draft, Nodes, Pair, RepairProblem
from planner.repair.wiring import REROUTING
from sitemodel.plan import Node

ADDING = 12.0


@dataclass(frozen=True)
class Kind:
    name: str
    effort: float
    instruction: Callable[[Node | None, Node | None], str | None]
    """Words the change from an old node to a new one, or gives None if it is not of this kind."""
    proposals: Callable[[RepairProblem, Draft, Pair], Iterable[Nodes]] = lambda *_: ()
    """Proposes node sets to mend a link. None for routes or power: the search sets those."""
    buys: bool = False
    """Whether its effort is mostly that of buying parts, so that a site's prices replace it."""


def differences(before: Nodes, after: Nodes) -> Iterator[tuple[Kind, str, str]]:
    """Yield the kind, node id and instruction of each change between two sets of nodes."""
    for name in {**before, **after}:
        old, new = before.get(name), after.get(name)
        for kind in KINDS if old is not new and old != new else ():
            if instruction := kind.instruction(old, new):
                yield kind, name, instruction


def _rerouted(old: Node | None, new: Node | None) -> str | None:
    if old and new and old.role == new.role and new.parent and old.parent != new.parent:
        return f"Route {new.id} through {new.parent}{f', not {old.parent}' * bool(old.parent)}."
    return None


def _louder(old: Node | None, new: Node | None) -> str | None:
    if old and new and old.role == new.role and old.tx_power_dbm != new.tx_power_dbm:
        powers = f"from {old.tx_power_dbm:.3g} to {new.tx_power_dbm:.3g} dBm"
        return f"Raise the power of {new.id} {powers}."
    return None


def _removed(old: Node | None, new: Node | None) -> str | None:
    return f"Take down {old.id}." if old and not new else None


def _woken(old: Node | None, new: Node | None) -> str | None:
    if old and new and old.role != new.role:
        return f"Wake {new.id}, routed through {new.parent}."
    return None


def _raised(old: Node | None, new: Node | None) -> str | None:
    if old and new and (old.x_m, old.y_m) == (new.x_m, new.y_m) and old.height_m != new.height_m:
        return f"Raise the mast of {new.id} from {old.height_m:g} to {new.height_m:g} m."
    return None


def _bettered(old: Node | None, new: Node | None) -> str | None:
    if old and new and (old.x_m, old.y_m) == (new.x_m, new.y_m) and old.gain_db != new.gain_db:
        more_db = new.gain_db - old.gain_db
        return (
            f"Give {new.id} an antenna of {new.antenna.gain_dbi:g} dBi, for {more_db:.3g} dB more."
        )
    return None


def _moved(old: Node | None, new: Node | None) -> str | None:
    if not old or not new or (old.x_m, old.y_m) == (new.x_m, new.y_m):
        return None
    east_m, north_m = new.x_m - old.x_m, new.y_m - old.y_m
    bearing = round(math.degrees(math.atan2(east_m, north_m))) % 360
    return (
        f"Move {new.id} {math.hypot(east_m, north_m):.0f} m on bearing {bearing}°, to {_at(new)}."
    )


def _added(old: Node | None, new: Node | None) -> str | None:
    if new and not old:
        return f"Add {new.id} at {_at(new)}, routed through {new.parent}."
    return None


def _at(node: Node) -> str:
    return f"({node.x_m:.1f}, {node.y_m:.1f}) m, {node.height_m:g} m up"


KINDS = (
    Kind("raise power", 0.8, _louder),
    Kind("re-route", REROUTING, _rerouted),
    Kind("wake", 2.0, _woken, proposals.wakings),
    Kind("raise mast", 3.0, _raised, proposals.raisings, buys=True),
    Kind("better antenna", 3.5, _bettered, proposals.better_antennas, buys=True),
    Kind("remove", 4.0, _removed, proposals.removals),
    Kind("move", 5.0, _moved, proposals.moves),
    Kind("add", ADDING, _added, proposals.additions, buys=True),
)
