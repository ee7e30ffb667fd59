"""Commands that present, convert and gather the files that other commands wrote."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import relaybench
from relaybench.cli import options
from relaybench.cli.commands.monitoring import MonitoringFile, newer_findings
from relaybench.cli.output import show
from relaybench.cli.tables import reads_tables
from sitemodel.progress import stage

_LINK = "Draw the terrain profile of the link between these two nodes."
_FIGURES = "Also save each figure here as PNG, SVG and PDF."
_SOURCE = "A run store, a measurement file, a plan, a site or a model."
_SITE = "The site, to draw coverage or to supply a missing latitude and longitude."


def report(
    plan: options.PlanFile = None,
    site: options.SiteOption = None,
    model: options.ModelFile = None,
    verification: options.VerificationFile = None,
    monitor: MonitoringFile = None,
    link: Annotated[str | None, Option(metavar="A,B", help=_LINK)] = None,
    figures: Annotated[Path | None, Option(metavar="DIR", help=_FIGURES)] = None,
    output: options.Output = options.REPORT,
    as_json: options.Json = False,
) -> None:
    """Write an HTML report with the verdict, a map and the fit.

    The page works offline, and states its assumptions. It uses site.toml, model.json, plan.json,
    verification.json and monitor.json, whichever are present.
    """
    with stage("reporting"):
        from relaybench.workflows.inputs import load_site

        plan = options.Workspace(site=site).optional(plan, options.PLAN)
        files = options.Workspace(plan, site, only_beside=plan is not None)
        site = files.optional(site, options.SITE)
        if not (monitor or verification):
            monitor = newer_findings(files, with_plan=plan is not None)
        if plan:
            verification = files.optional(verification, options.VERIFICATION)
        # With no plan, the page is about the fit, even if the site has a model of its own.
        model = files.model(model, load_site(site) if plan and site else None)
        relaybench.report(
            plan,
            site=site,
            model=model,
            verification=verification,
            monitoring=monitor,
            link=[name.strip() for name in link.split(",")] if link else (),
            figures=figures,
            output=output,
        )
    also = f", and its figures in {figures}" if figures else ""
    show(as_json, {"output": str(output)}, f"Wrote {output}{also}.")


@reads_tables
def export(
    source: Annotated[Path, Argument(help=_SOURCE)],
    output: options.Output,
    site: Annotated[Path | None, Option(help=_SITE)] = None,
    model: Annotated[Path | None, Option(help="The model to draw coverage with.")] = None,
    verification: Annotated[Path | None, Option(help="Verdicts to add to a plan.")] = None,
    run: Annotated[int | None, Option(help="Export only this run of a store.")] = None,
    cell: Annotated[float | None, Option(metavar="METRES", help="A coverage cell's side.")] = None,
    as_json: options.Json = False,
    *,
    hints: "relaybench.TableHints",
) -> None:
    """Convert packets, a plan or coverage for spreadsheets and maps.

    The output's suffix picks the format: .csv, .tsv, .xlsx, .geojson, .kml, .kmz, .gpx, or .tif
    for coverage, which a .kmz also shows. A plan as a table is a deployment sheet. A site drawn
    in a GIS file can become a .toml.
    """
    from relaybench.workflows.inputs import load_site

    files = options.Workspace(source, site, only_beside=True)
    site = site or options.readable_site(source)
    if output.suffix.lower() in (".tif", ".tiff", ".kmz"):
        ground = source if source.suffix == ".toml" else site
        model = files.model(model, load_site(ground) if ground else None)
    relaybench.export(
        source,
        output,
        site=site,
        model=model,
        verification=files.optional(verification, options.VERIFICATION),
        run=run,
        cell_m=cell,
        hints=hints,
    )
    show(as_json, {"output": str(output)}, f"Wrote {output}.")


def runs(
    store: Annotated[Path, Option(help="The run store.")] = options.STORE,
    as_json: options.Json = False,
) -> None:
    """List the measurement runs in a run store."""
    found = relaybench.runs(store)
    rows = []
    for run in found:
        notes = ", ".join(["simulated"] * run.simulated + ["unfinished"] * (run.finished is None))
        start = run.started[:16].replace("T", " ")
        rows.append((run.run, run.kind, run.site, start, run.links, run.sent, run.received, notes))
    header = ("run", "kind", "site", "started (UTC)", "links", "sent", "heard", "notes")
    show(as_json, {"runs": list(map(asdict, found))}, (header, rows))


def merge(
    stores: Annotated[list[Path], Argument(help="The run stores to read.")],
    output: Annotated[Path, options.output("The store to add their runs to.")] = options.STORE,
    as_json: options.Json = False,
) -> None:
    """Combine several run stores into one, without duplicates."""
    merged = relaybench.merge(*stores, output=output)
    facts = {
        "added": f"{merged.runs} runs and {merged.links} links to {output}",
        "replaced": f"{merged.replaced} links by later ones" if merged.replaced else None,
        "skipped": f"{merged.skipped} links that it had" if merged.skipped else None,
    }
    show(as_json, asdict(merged), facts)
