"""The sections on what a verification found beyond its verdicts, and on what was repaired."""

from itertools import groupby

import numpy as np
from matplotlib.figure import Figure

from relaybench.reporting.marks import INK, STATES
from relaybench.reporting.page.blocks import Badge, Bullets, Picture, Section, TableBlock
from relaybench.reporting.page.links import MOST_ROWS
from relaybench.reporting.subject import Subject
from relaybench.reporting.verification_text import (
    diagnoses_shown,
    diagnosis_title,
    drift_sentence,
    routes_sentence,
)
from relaybench.reporting.wording import figure
from sitemodel.verification import RouteCheck, Verification

_MOST_DIAGNOSES = 12


def diagnosis_section(subject: Subject) -> Section | None:
    found = diagnoses_shown(subject.verification) if subject.verification else []
    blocks: list[Bullets | str] = [
        Bullets([each.evidence, each.advice], diagnosis_title(each))
        for each in found[:_MOST_DIAGNOSES]
    ]
    if len(found) > _MOST_DIAGNOSES:
        blocks.append(f"The verification file has {len(found) - _MOST_DIAGNOSES:,} more.")
    return Section("Diagnosis", blocks) if blocks else None


def routes_section(subject: Subject) -> Section | None:
    if not subject.verification or not subject.verification.routes:
        return None
    routes = sorted(subject.verification.routes, key=_concern)
    rows = [
        (
            " › ".join(route.nodes),
            Badge(route.verdict, route.note),
            figure(route.satisfaction, spec=".0f"),
            figure(route.receive_rate_bps and route.receive_rate_bps / 1000),
        )
        for route in routes[:MOST_ROWS]
    ]
    header = ("Route", "Verdict", "Delivered (%)", "Rate (kbit/s)")
    caption = "A small file was sent along each route, and lost chunks were sent again. "
    caption += routes_sentence(subject.verification).removeprefix("Routes: ")
    return Section("Routes", [TableBlock(header, rows, text_columns=2, caption=caption)])


def drift_section(subject: Subject) -> Section | None:
    if not subject.verification or not (told := drift_sentence(subject.verification)):
        return None
    caption = "Each line is a link. Those that moved most are named. A gap is silence."
    return Section("Drift", [Picture("drift", drift_figure(subject.verification), caption), told])


def repairs_section(subject: Subject) -> Section | None:
    repairs = groupby(subject.plan.changes if subject.plan else (), lambda change: change.repair)
    blocks = [Bullets([c.instruction for c in changes], f"Repair {n}") for n, changes in repairs]
    return Section("Repairs", blocks) if blocks else None


def _concern(route: RouteCheck) -> tuple[bool, bool, float]:
    return route.verdict != "fail", route.verdict == "pass", route.satisfaction or 0.0


_STYLES = (("fail", "-"), ("pass", "--"), ("marginal", "-."))
_MOST_LINES = 60
_HOURS_FROM_S = 3 * 3600


def drift_figure(verification: Verification) -> Figure:
    history = verification.history
    unit, per_s = ("hours", 3600) if history[-1].elapsed_s > _HOURS_FROM_S else ("minutes", 60)
    times = np.array([each.elapsed_s for each in history]) / per_s
    levels = np.array([each.measured for each in history], float)
    change_db = levels - levels[np.isfinite(levels).argmax(axis=0), np.arange(levels.shape[1])]
    order = np.argsort(-np.abs(np.nan_to_num(change_db)).max(axis=0), kind="stable")
    order = order[np.isfinite(levels).any(axis=0)[order]]

    figure = Figure((4.8, 3.6), layout="constrained")
    axes = figure.add_subplot(xlabel=f"time ({unit})", ylabel="change in level (dB)")
    axes.plot(times, change_db[:, order[:_MOST_LINES]], color="#c3c8cf", linewidth=0.8)
    axes.axhline(0, color=INK, linewidth=0.8)
    lines = [
        axes.plot(times, change_db[:, link], dashes, color=STATES[state].colour, marker=".")[0]
        for link, (state, dashes) in zip(order, _STYLES, strict=False)
    ]
    names = [verification.links[link].name[:40] for link in order[: len(lines)]]
    for text in figure.legend(
        lines, names, loc="outside lower center", ncols=3, frameon=False
    ).texts:
        text.set_parse_math(False)
    low_db, high_db = axes.get_ylim()
    axes.set_ylim(min(low_db, -3), max(high_db, 3))  # so that mere fading looks as small as it is
    return figure
