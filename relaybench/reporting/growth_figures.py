"""How a plan's objective grows: with the relay budget, and with what a scout has measured."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from relaybench.reporting.marks import INK, STATES
from sitemodel.plan import Plan, Scouting


def budget_figure(plan: Plan, unit: str) -> Figure:
    figure, axes = _chart("relays", unit)
    axes.plot(np.array(plan.curve, float), ".-", color=STATES["pass"].colour, label="objective")
    used = len(plan.with_role("relay", "access_point"))
    axes.axvline(used, color=INK, linewidth=0.8, linestyle="--", label="this plan")
    axes.legend(frameon=False)
    return figure


def scouting_figure(scouting: Scouting, unit: str) -> Figure:
    figure, axes = _chart("links measured", unit)
    links, safe, hopeful = np.array([(s.links, s.safe, s.hopeful) for s in scouting.steps], float).T
    axes.plot(links, hopeful, "--", color=STATES["marginal"].colour, label="might be won")
    axes.plot(links, safe, ".-", color=STATES["pass"].colour, label="can be promised")
    axes.legend(frameon=False)
    return figure


def _chart(across: str, unit: str) -> tuple[Figure, Axes]:
    figure = Figure((5.2, 3.6), layout="constrained")
    axes = figure.add_subplot(xlabel=across, ylabel=unit)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes
