"""The levels of a repeated verification over time, as a Matplotlib figure."""

import numpy as np
from matplotlib.figure import Figure

from relaybench.reporting.marks import INK, STATES
from sitemodel.verification import Verification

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
