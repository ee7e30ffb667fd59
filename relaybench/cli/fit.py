"""relaybench fit"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from relaybench.cli import options
from relaybench.cli.output import show_facts, show_json

if TYPE_CHECKING:
    from sitemodel.links.summary import FitSummary


def command(
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[INPUT]...", help="Run stores and tables. [default: runs.db]"),
    ] = None,
    site: Annotated[Path | None, typer.Option(help="The site that was measured.")] = None,
    kind: Annotated[
        Literal["auto", "single", "map", "field"],
        typer.Option(help="auto takes the one that best predicts held-out links."),
    ] = "auto",
    plain: Annotated[
        bool, typer.Option("--plain", help="Least squares over the rows heard, as papers quote.")
    ] = False,
    output: options.Output = options.MODEL,
    as_json: options.Json = False,
) -> None:
    """Fit a link model to measurements."""
    from relaybench.api.fit import fit

    site = site if inputs else options.given_or_present(site, options.SITE)
    model = fit(*inputs or [options.STORE], site=site, kind=kind, plain=plain, output=output)
    assert model.fit
    if as_json:
        show_json(_as_json(model.fit))
    else:
        show_facts(_as_json(model.fit))


def _as_json(summary: "FitSummary") -> dict[str, Any]:
    names = ("kind", "exponent", "exponent_interval", "sigma_db", "cv_rmse_db")
    facts = {name: getattr(summary, name) for name in (*names, "rows_used", "rows_skipped")}
    return {**facts, "rssi_at_1m_dbm": summary.level_at_1m}
