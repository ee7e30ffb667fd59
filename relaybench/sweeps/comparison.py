"""Paired comparison of planning methods: each against the first, on the same sites and seeds.

Intervals are 95 % Student's t intervals. A mean is over the runs that gave a plan, and a difference
is over the seeds on which both methods did. A run without a plan is counted, and loses to any run
with one.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from relaybench.sweeps.trials import Row
from sitemodel.arrays import FloatArray

_TIE = 1e-6
"""Results within this relative tolerance are a tie: they differ only by solver tolerance."""


def grouped(rows: Iterable[Row], columns: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    """Group rows by their values in `columns`, in order of first appearance."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(column) for column in columns), []).append(row)
    return groups


def summarise(
    rows: Sequence[Row], axes: Sequence[str], measures: Sequence[str], minimise: bool
) -> list[Row]:
    """Summarise runs over seeds, in a row for each measure, method and grid point in `axes`."""
    summary = []
    for point, runs in grouped(rows, axes).items():
        methods = list(grouped(runs, ["method"]).values())
        for measure in measures:
            for own in methods:
                row = dict(zip(axes, point, strict=True)) | _alone(own, measure)
                if own is not methods[0]:
                    row |= _paired(own, methods[0], measure, minimise)
                summary.append(row)
    return summary


def _alone(runs: Sequence[Row], measure: str) -> Row:
    statuses = [run["status"] for run in runs]
    return {
        "method": runs[0]["method"],
        "measure": measure,
        "runs": len(runs),
        "infeasible": statuses.count("infeasible"),
        "errors": statuses.count("error"),
        **dict(zip(("mean", "low", "high"), _interval(_values(runs, measure)), strict=True)),
    }


def _paired(runs: Sequence[Row], baseline: Sequence[Row], measure: str, minimise: bool) -> Row:
    ours, theirs = _values(runs, measure), _values(baseline, measure)
    names = "difference", "difference_low", "difference_high"
    row: Row = {"baseline": baseline[0]["method"], "pairs": int(np.isfinite(ours - theirs).sum())}
    row |= dict(zip(names, _interval(ours - theirs), strict=True))
    if measure == "objective":
        sign = -1 if minimise else 1
        ours, theirs = (np.where(np.isnan(x), -np.inf, sign * x) for x in (ours, theirs))
        tied = np.isclose(ours, theirs, rtol=_TIE, atol=_TIE)
        better = (ours > theirs) & ~tied
        row |= {"better": better.sum(), "tied": tied.sum(), "worse": (~better & ~tied).sum()}
    return {name: x.item() if isinstance(x, np.generic) else x for name, x in row.items()}


def _values(runs: Sequence[Row], measure: str) -> FloatArray:
    return np.array([run.get(measure) for run in sorted(runs, key=lambda run: run["seed"])], float)


def _interval(values: FloatArray) -> tuple[float | None, float | None, float | None]:
    from scipy.special import stdtrit

    known = values[np.isfinite(values)]
    if len(known) < 2:
        return float(known[0]) if len(known) else None, None, None
    mean = float(known.mean())
    half_width = float(stdtrit(len(known) - 1, 0.975) * known.std(ddof=1) / np.sqrt(len(known)))
    return mean, mean - half_width, mean + half_width
