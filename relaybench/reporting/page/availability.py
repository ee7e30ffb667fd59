"""The section on how much of the year each user can expect to be connected."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from relaybench.reporting.marks import INK, STATES
from relaybench.reporting.page.blocks import Block, Picture, Section, TableBlock
from relaybench.reporting.page.links import MOST_ROWS
from relaybench.reporting.subject import Subject
from relaybench.reporting.wording import figure
from sitemodel.plan import Plan

_DAYS = 365
_CAPTION = (
    "How many users can expect at least so many connected days. A user's days are 365 times its "
    "probability, a mean over deployments: a link that is down tends to stay down."
)
_NO_CHANGE = " The site has no [change], so this allows for the model's error and not for seasons."


def availability_section(subject: Subject) -> Section | None:
    if not (plan := subject.plan) or not (drawn := availability_figure(plan)):
        return None
    blocks: list[Block] = [
        Picture("availability", drawn, _CAPTION + _NO_CHANGE * (not plan.change))
    ]
    chances = sorted(plan.unserved_probability.items(), key=lambda each: -each[1])
    if shown := chances[:MOST_ROWS]:
        rows = [(name, figure(100 * p), figure(_DAYS * p, spec=".0f")) for name, p in shown]
        caption = "Users who are not promised, but may be connected all the same."
        caption += f" The likeliest {len(shown)} of {len(chances):,}." * (shown != chances)
        blocks.append(TableBlock(("User", "Chance (%)", "Days a year"), rows, caption=caption))
    return Section("Availability", blocks)


def availability_figure(plan: Plan) -> Figure | None:
    """Plot the number of users who reach each number of days. None if no user has a probability."""
    promised = [n.probability for n in plan.with_role("sensor") if n.probability is not None]
    others = [plan.unserved_probability.get(name, 0.0) for name in plan.unserved]
    if not promised and not any(others):
        return None
    chart = Figure((5.2, 3.6), layout="constrained")
    axes = chart.add_subplot(xlabel="days connected in a year, at least", ylabel="users")
    curves = [(promised, "promised users", STATES["pass"].colour, "-")]
    curves += [(promised + others, "all users", STATES["marginal"].colour, "--")] * any(others)
    for chances, label, colour, dashes in reversed(curves):
        days = _DAYS * np.sort([0.0, *chances, 1.0])
        users = [len(chances), *range(len(chances), -1, -1)]
        axes.step(days, users, dashes, where="pre", color=colour, label=label)
    if plan.availability:
        label = f"availability of {100 * plan.availability:g} %"
        axes.axvline(_DAYS * plan.availability, color=INK, lw=0.8, linestyle=":", label=label)
    least = min([*promised, *filter(None, others), plan.availability or 1])
    axes.set(xlim=(max(_DAYS * (1.2 * least - 0.2) - 5, 0), _DAYS), ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower left")
    return chart
