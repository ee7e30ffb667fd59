"""`sweep`: a grid of sites, methods, budgets and seeds, into one table."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from planner.goals import goal_named
from relaybench.files.disk import replacing
from relaybench.sweeps.comparison import summarise
from relaybench.sweeps.reading import read_sweep
from relaybench.sweeps.results import Journal, write_table
from relaybench.sweeps.study import Study
from relaybench.sweeps.trials import Row
from relaybench.sweeps.workers import run_trials
from relaybench.workflows.inputs import File
from relaybench.workflows.outputs import check_outputs
from sitemodel.errors import InputError, suggest

_log = logging.getLogger(__name__)
_FIGURES = ("png", "pdf")
_LAST_COLUMNS = ("time_limited", "seconds", "note")


@dataclass(frozen=True)
class Sweep:
    """Two tables, each a list of dicts with the same keys, as `pandas.DataFrame` takes them."""

    results: list[Row]
    """A row for each run."""
    summary: list[Row]
    """A row for each method at each point of the grid, compared with the first method."""


def sweep(
    file: File = "sweep.toml",
    *,
    output: File | None = None,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Sweep:
    """Run a sweep file on `workers` processes (by default, one a core) or a Dask `scheduler`.

    The folder `output` gets the tables, the plots, and the journal from which `resume` goes on.
    """
    study = read_sweep(Path(file))
    if output is not None:
        check_outputs(
            file,
            folder=output,
            journal=Journal(Path(output)).path,
            results=Path(output, "results.csv"),
            summary=Path(output, "summary.csv"),
            figure=[Path(output, f"{name}.{to}") for name in study.measures for to in _FIGURES],
        )
    journal = None if output is None else Journal(Path(output))
    outcomes = _earlier(journal, resume)
    wanted = {trial.key: trial for trial in study.trials}
    waiting = [trial for key, trial in wanted.items() if key not in outcomes]
    to_do = sum(trial.key not in outcomes for trial in study.trials)
    _log.info("%d runs to do, of %d.", to_do, len(study.trials))
    with closing(run_trials(waiting, workers, scheduler)) as finishing:
        for done, (key, outcome) in enumerate(finishing, 1):
            outcomes[key] = outcome
            if journal:
                journal.add(key, outcome)
            progress(done, len(waiting))
    result = _tables(study, [trial.labels | outcomes[trial.key] for trial in study.trials])
    if output is not None:
        _write(Path(output), study, result)
    return result


def _earlier(journal: Journal | None, resume: bool) -> dict[str, Row]:
    """A run that ended in an error is tried again."""
    known = journal.read() if journal else {}
    known = {key: outcome for key, outcome in known.items() if outcome["status"] != "error"}
    if journal and known and not resume:
        raise InputError(
            f"{journal.path.parent} holds {len(known)} finished runs. Give --resume to use them, "
            "or another folder with -o."
        )
    return known


def _tables(study: Study, rows: list[Row]) -> Sweep:
    errors = Counter((row["method"], row["note"]) for row in rows if row["status"] == "error")
    if errors.total() == len(rows):
        raise InputError(f"every run failed: {rows[0]['note']}")
    for (method, note), count in errors.most_common(5):
        _log.warning("%d runs of '%s' ended in an error: %s", count, method, note)
    first = (*study.axes, "goal", "method", "seed", "status", "objective", "bound")
    results = _rectangular(rows, first, _LAST_COLUMNS)
    numeric = [name for name in results[0] if name not in (*first[:-2], "time_limited", "note")]
    for measure in (measure for measure in study.measures if measure not in numeric):
        raise InputError(f"the runs have no measure '{measure}'. {suggest(measure, numeric)}")
    summary = summarise(results, study.axes, study.measures, goal_named(study.goal).minimise)
    return Sweep(results, _rectangular(summary))


def _rectangular(rows: list[Row], first: Sequence[str] = (), last: Sequence[str] = ()) -> list[Row]:
    middle = (name for row in rows for name in row if name not in last)
    columns = list(dict.fromkeys([*first, *middle, *last]))
    return [{name: row.get(name) for name in columns} for row in rows]


def _write(folder: Path, study: Study, result: Sweep) -> None:
    from relaybench.sweeps.plots import draw

    write_table(folder / "results.csv", result.results)
    write_table(folder / "summary.csv", result.summary)
    for measure in study.measures:
        label = (
            f"{study.goal} ({goal_named(study.goal).unit})" if measure == "objective" else measure
        )
        rows = [row for row in result.summary if row["measure"] == measure]
        figure = draw(rows, study.axes, study.title, label)
        for suffix in _FIGURES:
            with replacing(folder / f"{measure}.{suffix}") as scratch:
                figure.savefig(scratch)
