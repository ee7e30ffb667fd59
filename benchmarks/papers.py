"""Redraw the five publications' figures and tables into papers/, and check each stated trend.

The scripts in examples/papers do the drawing, and this reads the tables that they write. Name some
of them to run only those. Reference figures that the publications do not print come from separate
implementations of their methods. No constant was tuned on these seeds.
"""

import csv
import shutil
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import ROOT, Targets, timed

LIMIT_MINUTES = 15
ROUNDING = 1e-6


def read(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(rows: Iterable[dict[str, str]], name: str, **where: object) -> np.ndarray:
    """The column's numbers, in the rows that have the given values. Empty cells are NaN."""
    kept = [row for row in rows if all(row[key] == str(x) for key, x in where.items())]
    assert kept, f"no row has {where}"
    return np.array([row[name] or np.nan for row in kept], float)


def by(rows: list[dict[str, str]], axis: str, name: str, **where: object) -> np.ndarray:
    """The column's mean at each value of `axis`, in rising order of that value."""
    groups = defaultdict(list)
    for x, value in zip(column(rows, axis, **where), column(rows, name, **where), strict=True):
        groups[x].append(value)
    return np.array([np.mean(groups[x]) for x in sorted(groups)])


def least_rise(values: np.ndarray) -> float:
    return float(np.diff(values).min())


def note(what: str, *values: float) -> None:
    """Print a figure that is set beside a printed one, but is no target."""
    print(f"       {what}: {', '.join(f'{value:.4g}' for value in values)}")


def wang(folder: Path, targets: Targets) -> None:
    few, many, more = (
        read(folder / x / "results.csv") for x in ("optimum", "methods", "candidates")
    )
    best = column(few, "objective", method="milp")
    share = {
        method: float(np.mean(column(few, "objective", method=method) / best))
        for method in ("reda", "greedy", "kuo", "kuo, √k places")
    }
    targets.at_least("reda's share of the optimum", share["reda"], 0.95)
    targets.at_least("greedy's share of the optimum", share["greedy"], 0.97)
    note("kuo's share of the optimum, and with √k places", share["kuo"], share["kuo, √k places"])
    for candidates, runs in ((20, few), (100, many)):
        for axis in ("users", "relays"):
            where = f"{candidates} candidates, over {axis}"
            reda, kuo = (by(runs, axis, "objective", site=axis, method=m) for m in ("reda", "kuo"))
            targets.above(f"{where}: reda's least rise", least_rise(reda), 0)
            targets.above(f"{where}: reda's least lead over kuo", float((reda - kuo).min()), 0)
    for axis in ("users", "relays"):
        gdba = by(many, axis, "objective", site=axis, method="gdba")
        targets.above(f"over {axis}: gdba's least rise", least_rise(gdba), 0)
    reda, gdba = (by(more, "candidates", "objective", method=m) for m in ("reda", "gdba"))
    slope = np.polyfit(np.unique(column(more, "candidates")), reda, 1)[0]
    targets.above("reda's gain for each further candidate", slope, 0)
    note("reda as a share of gdba, with 50 to 300 candidates", *reda / gdba)


def mortazavi(folder: Path, targets: Targets) -> None:
    small, large = (read(folder / name / "results.csv") for name in ("small", "large"))
    greedy, anneal, best = (
        column(small, "objective", method=method) for method in ("greedy", "anneal", "milp")
    )
    targets.at_least("Table I: anneal's least lead over greedy", (anneal - greedy).min(), -ROUNDING)
    targets.at_least(
        "Table I: the optimum's least lead over anneal", (best - anneal).min(), -ROUNDING
    )
    note("the optimum, least and most (%)", best.min(), best.max())
    note("share of cases in which anneal is optimal", np.isclose(anneal, best).mean())
    note("greedy's share of the optimum, least and most", min(greedy / best), max(greedy / best))
    slow, quick = column(read(folder / "times/results.csv"), "seconds")
    note("seconds for 9 × 9 points and 7 relays, by exhaustive and anneal", slow, quick)
    greedy, anneal = (by(large, "relays", "objective", method=m) for m in ("greedy", "anneal"))
    targets.above("large map: least rise in coverage with more relays", least_rise(anneal), 0)
    targets.above(
        "large map: anneal's mean gain on greedy (%)", 100 * np.mean(anneal / greedy - 1), 0
    )
    note("the same in points of coverage", np.mean(anneal - greedy))
    history = column(read(folder / "annealing.csv"), "y", curve="40 relays")
    targets.above("annealing's gain over its run", history[-1] - history[0], 0)
    sensors, sensed = (read(folder / f"lattice-{key}.csv") for key in ("sensors", "sensed_percent"))
    sensors, every = (column(rows, "y", curve="every vertex") for rows in (sensors, sensed))
    equal = column(sensed, "y", curve="equal counts")
    targets.above("wider spacing: least fall in sensors", least_rise(-sensors), 0)
    targets.above("wider spacing: fall in the area sensed", every[0] - every[-1], 0)
    targets.above("wider spacing, equal counts: rise in the area sensed", equal[-1] - equal[0], 0)
    note("sensors, closest and widest", sensors[0], sensors[-1])
    note("area sensed (%), closest and widest; then equal counts", *every[[0, -1]], *equal[[0, -1]])


def akhlaghinia(folder: Path, targets: Targets) -> None:
    large, small = (read(folder / name / "results.csv") for name in ("sensors", "optimum"))
    for method, known in (("mpchp", (95, 119, 144, 170)), ("pruned_lattice", (73, 93, 114, 130))):
        even, clustered = (
            by(large, "users", "objective", method=method, clusters=n) for n in (0, 8)
        )
        note(f"{method}: relays for 100 to 800 sensors, even and then clustered", *even, *clustered)
        targets.above(
            f"{method}: least rise with sensors", min(map(least_rise, (even, clustered))), 0
        )
        targets.at_most(
            f"{method}: worst error on the reference counts", max(abs(even / known - 1)), 0.15
        )
        note(
            f"{method}: growth for each doubling",
            *((x[-1] / x[0]) ** (1 / 3) for x in (even, clustered)),
        )
    found, best = (column(small, "objective", method=m) for m in ("mpchp", "exhaustive"))
    targets.at_least("mpchp's least excess over the optimum", (found - best).min(), 0)
    note("mpchp's relays as a multiple of the optimum", np.mean(found / best))
    quick, slow = (column(small, "seconds", method=m).sum() for m in ("mpchp", "exhaustive"))
    targets.above("times faster than exhaustive search", slow / quick, 1)


def or_play(folder: Path, targets: Targets) -> None:
    placed, trees = (read(folder / name / "results.csv") for name in ("coverage", "trees"))
    reference = {
        "virtual_forces": ((77.7, 97.2, 99.8, 100), 1),
        "hexagonal_lattice": ((77.4, 96.7), 1),
        "random": ((51, 64, 76, 85), 5),
    }
    covered = {name: by(placed, "service_radius_m", "objective", method=name) for name in reference}
    for method, (known, within) in reference.items():
        note(f"{method}: coverage at 50 to 80 m (%)", *covered[method])
        error = max(abs(covered[method][: len(known)] - known))
        targets.at_most(f"{method}: worst error on the reference coverage", error, within)
    lead = min(covered["virtual_forces"] - covered["random"])
    targets.above("virtual forces' least lead over random nodes", lead, 0)
    known = {"hop_greedy": 560, "mst": 649, "edmonds": 649, "bip": 495}
    power = {method: column(trees, "total_power", method=method) / 1000 for method in known}
    hops = {method: column(trees, "max_hops", method=method) for method in known}
    for method, usual in known.items():
        at_five = column(trees, "total_power", method=method, access_points=5).mean() / 1000
        note(f"{method}: power with 5 access points (1,000 m²)", at_five)
        targets.at_most(f"{method}: error on the reference power", abs(at_five / usual - 1), 0.15)
    targets.at_most(
        "edmonds' difference from mst", max(abs(power["edmonds"] - power["mst"])), ROUNDING
    )
    saving = min(power[method].mean() for method in ("hop_greedy", "mst")) - power["bip"].mean()
    targets.above("bip's saving in power on the next method", saving, 0)
    excess = max(hops["hop_greedy"] - np.minimum(hops["mst"], hops["bip"]))
    targets.at_most("hop-greedy's most hops above another method's", excess, 0)
    fewer = by(trees, "access_points", "max_hops", method="hop_greedy")
    targets.above("least fall in hops with more access points", least_rise(-fewer), 0)
    for obstacles in (0, 3):
        history = column(read(folder / "spreading.csv"), "y", curve=f"{obstacles} obstacles")
        targets.above(
            f"{obstacles} obstacles: coverage gained by spreading", history[-1] - history[0], 0
        )
    note("coverage of 2 and of 3 layers (%)", *column(read(folder / "layer-coverage.csv"), "y"))


ARC = {
    0.01: (
        (939.6, 802.7, 681.3, 577.7, 491.2, 419.7, 360.8, 312.1),
        (16.8, 21.7, 26.7, 31.8, 36.8, 41.9, 47.1, 52.2),
    ),
    0.0292: (
        (1273.5, 1164.9, 1031.6, 893.0, 762.6, 647.4, 549.3, 467.4),
        (4.5, 8.3, 12.5, 17.1, 21.9, 26.9, 31.9, 37.1),
    ),
}
"""By the users' power: the optimal packets and relay radius, for users at 35, 40 … 70 m."""
TABLE_3_AT_50_M = ((17.0, 16.5, 15.2, 13.1, 10.5), (1.4, 4.9, 8.1, 11.1, 13.6))


def guo(folder: Path, targets: Targets) -> None:
    names = ("assignment", "distance", "relays", "sector")
    fixed, far, more, wide = (read(folder / name / "results.csv") for name in names)
    powers, places, packets = (
        read(folder / "powers.csv"),
        read(folder / "table-3.csv"),
        "delivered_packets",
    )
    error = max(abs(column(powers, "power_mw") - (11.817, 12.498, 13.821, 15.712, 18.075)))
    targets.at_most("worst error on the optimal powers (mW)", error, 0.002)
    targets.at_most("error on the 86 periods", abs(column(powers, "periods")[0] - 86), 0)
    exact = column(fixed, packets, method="wcbip")
    for method in ("nearest", "cluster"):
        share = column(fixed, packets, method=method) / exact
        targets.at_most(
            f"{method}'s greatest share of the exact assignment", share.max(), 1 + ROUNDING
        )
        note("its mean share", share.mean())
    for watts, (known, radii_m) in ARC.items():
        found = by(far, "distance_m", packets, method="wcbip", user_power_w=watts)
        targets.at_most(
            f"{watts} W: worst error on the packets", max(abs(found / known - 1)), 0.001
        )
        error = max(abs(column(places, "radius_m", user_power_w=watts) - np.repeat(radii_m, 5)))
        targets.at_most(f"{watts} W: worst error on the relays' radius (m)", error, 0.2)
    found_m = [column(places, x, user_power_w=0.0292, distance_m=50.0) for x in ("x_m", "y_m")]
    error = np.hypot(*np.subtract(found_m, TABLE_3_AT_50_M)).max()
    targets.at_most("Table 3 at 50 m: worst distance from a printed position (m)", error, 0.4)
    relayed, direct = (
        by(far, "distance_m", packets, method=m, user_power_w=0.0292) for m in ("wcbip", "direct")
    )
    note("packets at 35 to 70 m, relayed and then direct", *relayed, *direct)
    slower = min(relayed[1:] / relayed[:-1] - direct[1:] / direct[:-1])
    targets.above("least fall in packets with distance", least_rise(-relayed), 0)
    targets.above("least lead over direct in the share kept at each step out", slower, 0)
    gains = by(more, "relays", packets, method="wcbip")
    targets.above("least rise in packets with more relays", least_rise(gains), 0)
    widened = by(wide, "degrees", packets, method="wcbip")
    targets.above("least fall in packets as the sector widens", least_rise(-widened), 0)
    targets.at_least("share kept from 30° to 120°", widened[-1] / widened[0], 0.9)
    history = column(read(folder / "convergence.csv"), "y", curve="wcbip")
    first = (history[1] - history[0]) / (history[-1] - history[0])
    targets.above("the first round's share of the whole gain", first, 0.5)


CHECKS = {check.__name__: check for check in (wang, mortazavi, akhlaghinia, or_play, guo)}


def main() -> int:
    targets, seconds = Targets(), 0.0
    for name in sys.argv[1:] or CHECKS:
        print(f"\n{name}", flush=True)
        with TemporaryDirectory() as fresh:  # so that no earlier run is reused
            command = [sys.executable, ROOT / f"examples/papers/{name}.py", "-o", fresh]
            seconds += timed(
                lambda c=command: subprocess.run(c, check=True, stdout=subprocess.DEVNULL)
            )[1]
            shutil.copytree(fresh, Path("papers", name), dirs_exist_ok=True)
        CHECKS[name](Path("papers", name), targets)
    print("\nThe figures and tables are in papers/.")
    targets.at_most("minutes to redraw them", seconds / 60, LIMIT_MINUTES)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
