from pathlib import Path
from typing import Annotated

import typer

from relaybench.cli import options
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
    from relaybench.workflows.inputs import load_site
    from relaybench.workflows.report import report

    plan = options.Workspace(site=site).optional(plan, options.PLAN)
    files = options.Workspace(plan, site, only_beside=plan is not None)
    site = files.optional(site, options.SITE)
    if plan:
        verification = files.optional(verification, options.VERIFICATION)
    # With no plan, the page is about the fit, even if the site has a model of its own.
    model = files.model(model, load_site(site) if plan and site else None)
    report(
        plan,
        site=site,
        model=model,
        verification=verification,
        link=[name.strip() for name in link.split(",")] if link else (),
        figures=figures,
        output=output,
    )
    if as_json:
        show_json({"output": str(output)})
    else:
        print(f"Wrote {output}" + (f", and its figures in {figures}." if figures else "."))
