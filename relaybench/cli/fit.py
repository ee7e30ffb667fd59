from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from relaybench.cli import options
from relaybench.cli.output import show_facts, show_json
from relaybench.cli.tables import reads_tables

if TYPE_CHECKING:
    from relaybench.files.tables.hints import TableHints


@reads_tables
def command(
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[INPUT]...", help="Run stores and tables.  [default: runs.db]"),
    ] = None,
    site: Annotated[Path | None, typer.Option(help="The site that was measured.")] = None,
    kind: Annotated[
        Literal["auto", "single", "map", "field"],
        typer.Option(help="auto takes the one that best predicts held-out links."),
    ] = "auto",
    plain: Annotated[
        bool, typer.Option("--plain", help="Least squares over the rows heard, as papers quote.")
    ] = False,
    curve: Annotated[
        Literal["auto", "power-law", "logistic", "monotone"],
        typer.Option(help="The shape of a satisfaction curve."),
    ] = "auto",
    against: Annotated[
        Literal["distance", "level"] | None, typer.Option(help="What satisfaction depends on.")
    ] = None,
    output: options.Output = options.MODEL,
    figure: Annotated[
        Path | None,
        typer.Option(help="Where to draw the fit.  [default: beside the model, unless --json]"),
    ] = None,
    as_json: options.Json = False,
    *,
    hints: "TableHints",
) -> None:
    """Fit a link model to measured packets, and a satisfaction curve to file transfers."""
    from relaybench.api.fit import fit
    from relaybench.reporting.fit_text import fit_as_json, fit_facts

    if figure is None and not as_json:
        figure = output.parent / f"{output.stem}-fit.png"
    model = fit(
        *inputs or [options.STORE],
        site=site if inputs else options.given_or_present(site, options.SITE),
        kind=kind,
        plain=plain,
        curve=curve,
        against=against,
        hints=hints,
        output=output,
        figure=figure,
    )
    if as_json:
        show_json(fit_as_json(model))
    else:
        show_facts({**fit_facts(model), "written to": f"{output}, and drawn in {figure}"})
