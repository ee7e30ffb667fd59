"""Scouted plans on real links that then change: an orchard comes into leaf, or the channel moves.

The scout's radios replay only the day or the channels that a trial measures on. Its plan is scored
on other days or channels. A link works if both its directions reach the trial's threshold.
"""

import json
import sys
from dataclasses import astuple, dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import connected_components

import relaybench
from benchmarks.harness import Targets, shared_folder
from benchmarks.scout_simulated import two_radios
from radios.channels import CHANNELS, channel_frequency_hz
from relaybench.workflows.inputs import load_measurements
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.change import ChangeSettings
from sitemodel.geometry.area import Area
from sitemodel.geometry.points import Points
from sitemodel.goal_settings import PlanSettings
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan
from sitemodel.site import Site, StatedBudget

SETS = {
    "peach_orchard": ("days.csv", "season"),
    "mercator_hall": ("channels.csv", "reinstall"),
    "mercator_corridors": ("channels.csv", "reinstall"),
}
"""Each set's table, and the `[change] kind` that is all that the scout is told about it."""
FILES = [f"field-data/{s}/{file}" for s, (t, _) in SETS.items() for file in (t, "lasting.json")]
WITHOUT_CHANGE = {"peach_orchard": 56, "mercator_hall": 118, "mercator_corridors": 103}
"""The users delivered on their routes by plans that allow for no change."""
PACKETS = 2


@dataclass(frozen=True)
class Users:
    """Users summed over trials. Those delivered are a mean over the scored days or channels."""

    expected: float = 0.0
    on_routes: float = 0.0
    by_any_route: float = 0.0

    def __add__(self, other: "Users") -> "Users":
        return Users(*map(sum, zip(astuple(self), astuple(other), strict=True)))


class ChangingLinks:
    """One set's trials, and its measurements for each occasion: a day, or a channel."""

    def __init__(self, folder: Path) -> None:
        table, self._kind = SETS[folder.name]
        self.setting = json.loads((folder / "lasting.json").read_text("utf-8"))
        self.occasions = (_by_day if table == "days.csv" else _by_channel)(folder / table)
        rows = Measurements.join(list(self.occasions.values()))
        names = [*rows.tx.tolist(), *rows.rx.tolist()]
        self._at = dict(zip(names, np.concatenate([rows.tx_xy_m, rows.rx_xy_m]), strict=True))
        self._origin = rows.origin
        self._levels = np.array([self._weaker_level(day) for day in self.setting["scored_on"]])

    def site(self, trial: dict, routing: str) -> Site:
        xy_m = np.array(list(self._at.values()))
        return Site(
            area=Area.within(*xy_m.min(axis=0), *xy_m.max(axis=0)),
            origin=self._origin,
            bases=Points.at(self._at[trial["base"]], "base"),
            users=Points.at([self._at[name] for name in trial["users"]], "u"),
            candidates=Points.at([self._at[name] for name in trial["candidates"]], "c"),
            budget=StatedBudget(threshold_dbm=trial["threshold_dbm"]),
            plan=PlanSettings(goal="coverage", relays=self.setting["relays"], routing=routing),
            change=ChangeSettings(kind=self._kind),
        )

    def scout(self, number: int, routing: str) -> Plan:
        trial = self.setting["trials"][number]
        known = Measurements.join([self.occasions[each] for each in trial["measured_on"]])
        site, testbed = self.site(trial, routing), replace(two_radios(0), replay=known)
        links = self.setting["links"]
        return relaybench.scout(site, testbed, links=links, packets=PACKETS, seed=number).plan

    def score(self, number: int, plan: Plan) -> Users:
        trial, index = self.setting["trials"][number], {name: i for i, name in enumerate(self._at)}
        works: BoolArray = self._levels >= trial["threshold_dbm"]
        named = {"base": [trial["base"]], "relay": trial["candidates"], "sensor": trial["users"]}
        device = {n.id: index[self._nearest(named[n.role], n.x_m, n.y_m)] for n in plan.nodes}
        on_routes, parent = 0.0, {node.id: node.parent for node in plan.nodes}
        for user in plan.with_role("sensor"):
            node, intact = user.id, np.full(len(works), user.parent is not None)
            while above := parent[node]:
                node, intact = above, intact & works[:, device[node], device[above]]
            on_routes += intact.mean()
        core = np.array([index[trial["base"]], *(device[n.id] for n in plan.with_role("relay"))])
        users = [index[name] for name in trial["users"]]
        by_any_route = np.mean([_reached(each, core, users) for each in works])
        expected = (plan.promise or 0.0) / 100 * len(users)
        return Users(expected, float(on_routes), float(by_any_route))

    def _nearest(self, names: list[str], x_m: float, y_m: float) -> str:
        return min(names, key=lambda name: np.hypot(*(self._at[name] - (x_m, y_m))))

    def _weaker_level(self, occasion: str | int) -> FloatArray:
        """A device × device table of the level in the weaker direction. NaN if one is silent."""
        rows, index = self.occasions[occasion], {name: i for i, name in enumerate(self._at)}
        level = np.full((len(index),) * 2, np.nan)
        level[[index[name] for name in rows.tx], [index[name] for name in rows.rx]] = rows.level
        return np.minimum(level, level.T)


def _reached(works: BoolArray, core: np.ndarray, users: list[int]) -> int:
    """How many users hear a node of `core` that is connected to its first node, the base."""
    _, part = connected_components(works[np.ix_(core, core)], directed=False)
    return int(works[np.ix_(core[part == part[0]], users)].any(axis=0).sum())


def _by_day(path: Path) -> dict[str | int, Measurements]:
    rows = load_measurements(path)
    days = rows.time_s.astype("datetime64[s]").astype("datetime64[D]")
    return {str(day): rows.take(days == day) for day in np.unique(days)}


def _by_channel(path: Path) -> dict[str | int, Measurements]:
    table = np.genfromtxt(path, delimiter=",", names=True)
    tx, rx = np.loadtxt(path, str, delimiter=",", skiprows=1, usecols=(0, 1), unpack=True)
    ends = {f"{e}_xy_m": np.c_[table[f"{e}_x_m"], table[f"{e}_y_m"]] for e in ("tx", "rx")}
    return {
        c: Measurements.of(
            table[f"ch{c}"], tx=tx, rx=rx, frequency_hz=channel_frequency_hz(c), **ends
        )
        for c in CHANNELS
    }


@cache
def changing_links(set_name: str) -> ChangingLinks:
    return ChangingLinks(shared_folder(*FILES) / "field-data" / set_name)


def run(set_name: str, routing: str, trials: slice = slice(None)) -> Users:
    """Scout these trials of a set, for `routing` "mesh" or "fixed", and score their plans."""
    links = changing_links(set_name)
    numbers = range(len(links.setting["trials"]))[trials]
    return sum((links.score(n, links.scout(n, routing)) for n in numbers), Users())


def main() -> int:
    shared_folder(*FILES)
    targets, total, total_of_loop = Targets(), 0.0, 0.0
    for name in SETS:
        others = changing_links(name).setting["reference"]
        mesh, fixed = run(name, "mesh"), run(name, "fixed")
        print(f"\n{name}\n| Plan | Expected | On its routes | By any route |\n|---|--:|--:|--:|")
        for key, promise in (
            ("margin", "promised"),
            ("loop", "expected"),
            ("all_pairs", "expected"),
        ):
            print(f"| {key} | {others[f'{key}_{promise}']:.1f} | | {others[key]:.1f} |")
        for key, users in (("scout, fixed", fixed), ("scout, mesh", mesh)):
            print(f"| {key} |", *(f"{count:.1f} |" for count in astuple(users)))
        print(f"mesh delivers {100 * mesh.by_any_route / others['all_pairs']:.1f} % of all_pairs")
        targets.at_least("mesh, % of the loop", 100 * mesh.by_any_route / others["loop"], 97)
        targets.at_least("fixed, users on their routes", fixed.on_routes, WITHOUT_CHANGE[name])
        for routing, error in (
            ("mesh", mesh.expected / mesh.by_any_route - 1),
            ("fixed", fixed.expected / fixed.on_routes - 1),
        ):
            targets.at_most(f"{routing}, error of the promise, %", 100 * abs(error), 10)
        total, total_of_loop = total + mesh.by_any_route, total_of_loop + others["loop"]
    targets.above("mesh, users delivered on all sets", total, total_of_loop)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
