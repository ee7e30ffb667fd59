"""The experiment's facts and tables, for the terminal and for the page."""

from relaybench.files.experiment import Experiment
from relaybench.reporting.fit_text import satisfaction_text
from relaybench.reporting.wording import counted, figure
from sitemodel.experiment import Layout, UserScore

Rows = tuple[list[str], list[list[str]]]


def facts(result: Experiment) -> dict[str, object]:
    transfers = counted(len(result.series), "transfer") + " (simulated)" * result.simulated
    return {
        "curve": satisfaction_text(result.model),
        "fitted to": transfers,
        "one relay": comparison_sentence(result),
    }


def comparison_sentence(result: Experiment) -> str | None:
    if not (helped := result.comparison):
        return None
    source, relay, user = helped.route
    directly = f"{user} scores {helped.direct:.0f} directly from {source}"
    return f"{directly}, and {helped.relayed:.0f} through {relay}"


def layout_rows(result: Experiment) -> Rows:
    header = ["layout", "predicted", "measured", "users", "composed", "not measured"]
    return header, [_layout_row(layout) for layout in result.layouts]


def user_rows(layout: Layout) -> Rows:
    header = ["User", "Route", "How measured", "Predicted", "Measured"]
    return header, [
        [u.user, " › ".join(u.route[:-1]), _how(u), f"{u.predicted:.1f}", figure(u.measured)]
        for u in layout.users
    ]


def _layout_row(layout: Layout) -> list[str]:
    counts = (len(layout.users), sum(user.composed for user in layout.users), layout.not_measured)
    totals = (f"{layout.predicted:.1f}", f"{layout.measured:.1f}")
    return [layout.plan.method, *totals, *map(str, counts)]


def _how(user: UserScore) -> str:
    if user.measured is None:
        return "not measured"
    return "composed from its hops" if user.composed else "end to end"
