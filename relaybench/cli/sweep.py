from pathlib import Path
from typing import Annotated, Any

import typer

import relaybench
from relaybench.cli import options
from relaybench.cli.output import progress_bar, show_json, show_table


def command(
    file: Annotated[Path, typer.Argument(metavar="[SWEEP]", help="The sweep file.")] = Path(
        "sweep.toml"
    ),
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The folder to write.  [default: SWEEP-results]"),
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep the runs that the folder already holds.")
    ] = False,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Local processes.  [default: one a core]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Run on this Dask cluster instead.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Compare planning methods over a grid of sites, budgets and seeds."""
    folder = output or Path(f"{file.stem}-results")
    with progress_bar("Planning") as progress:
        result = relaybench.sweep(
            file,
            output=folder,
            resume=resume,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        show_json({"runs": len(result.results), "output": str(folder), "summary": result.summary})
        return
    _show(result.summary)
    print(f"\n{len(result.results)} runs. The tables and plots are in {folder}.")


def _show(summary: list[dict[str, Any]]) -> None:
    labels = list(summary[0])[: list(summary[0]).index("runs")]
    shown = [name for name in labels if name == "method" or len({r[name] for r in summary}) > 1]
    against = f"minus {summary[-1].get('baseline') or 'baseline'}"
    show_table(
        [*shown, "no plan", "mean ± 95 %", against, "better/tied/worse"],
        (
            [
                *(row[name] for name in shown),
                f"{row['infeasible'] + row['errors']} of {row['runs']}",
                _interval(row["mean"], row["high"]),
                _interval(row.get("difference"), row.get("difference_high"), "+"),
                None if row.get("tied") is None else "{better}/{tied}/{worse}".format(**row),
            ]
            for row in summary
        ),
    )


def _interval(mean: float | None, high: float | None, sign: str = "") -> str | None:
    if mean is None:
        return None
    reach = 0.0 if high is None else high - mean
    digits = 0 if reach >= 10 or abs(mean) >= 10_000 else 1 if reach >= 1 else 2
    return f"{mean:{sign}.{digits}f}" + ("" if high is None else f" ± {reach:.{digits}f}")
