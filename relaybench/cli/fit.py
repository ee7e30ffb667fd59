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
    band: Annotated[
        str | None,
        typer.Option(metavar="MHZ", help="Fit only this band, as 868, or channels, as 2405-2440."),
    ] = None,
    pool_sites: Annotated[
        bool, typer.Option("--pool-sites", help="Fit different sites as one, as after a renaming.")
    ] = False,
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
    from relaybench.reporting.fit_text import fit_as_json, fit_facts
    from relaybench.workflows.fit import fit

    if figure is None and not as_json:
        figure = output.parent / f"{output.stem}-fit.png"
    workspace = options.Workspace(site=site)
    model = fit(
        *inputs or [workspace.required(None, options.STORE)],
        site=site if inputs else workspace.optional(site, options.SITE),
        kind=kind,
        plain=plain,
        curve=curve,
        against=against,
        band_mhz=None if band is None else _band_mhz(band),
        pool_sites=pool_sites,
        hints=hints,
        output=output,
        figure=figure,
    )
    if as_json:
        show_json(fit_as_json(model))
    else:
        show_facts({**fit_facts(model), "written to": f"{output}, and drawn in {figure}"})


def _band_mhz(text: str) -> float | tuple[float, float]:
    try:
        low, *high = sorted(map(float, text.lower().removesuffix("mhz").split("-", 1)))
    except ValueError:
        raise typer.BadParameter(
            f"'{text}' is not of the form 868 or 2405-2440.", param_hint="--band"
        ) from None
    return (low, high[0]) if high else low
