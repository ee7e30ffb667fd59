from pathlib import Path
from typing import Annotated

import typer

from relaybench.cli import options
from relaybench.cli.export import model_beside
from relaybench.cli.output import show_json


def command(
    plan: Annotated[Path | None, typer.Argument(metavar="[PLAN]", help="The plan file.")] = None,
    site: Annotated[Path | None, typer.Option(help="The site file.")] = None,
    model: Annotated[Path | None, typer.Option(help="The fitted model.")] = None,
    verification: Annotated[Path | None, typer.Option(help="What verify wrote.")] = None,
    link: Annotated[
        str | None, typer.Option(metavar="A,B", help="The link whose terrain profile is drawn.")
    ] = None,
    figures: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also save each figure here as PNG, SVG and PDF."),
    ] = None,
    output: options.Output = options.REPORT,
    as_json: options.Json = False,
) -> None:
    """Write one offline HTML page: the verdict, a map, the fit, and what they rest on.

    It takes site.toml, model.json, plan.json and verification.json, whichever are present.
    """
    from relaybench.api.reports import report

    plan = options.given_or_present(plan, options.PLAN)
    folder = plan.parent if plan else Path()
    site = options.given_or_present(site, folder / options.SITE)
    if plan:
        verification = options.given_or_present(verification, folder / options.VERIFICATION)
        model = model_beside(site, model, folder)
    report(
        plan,
        site=site,
        model=model if plan else options.given_or_present(model, options.MODEL),
        verification=verification,
        link=[name.strip() for name in link.split(",")] if link else (),
        figures=figures,
        output=output,
    )
    if as_json:
        show_json({"output": str(output)})
    else:
        print(f"Wrote {output}" + (f", and its figures in {figures}." if figures else "."))
