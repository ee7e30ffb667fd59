from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show_json
from relaybench.cli.tables import reads_tables

if TYPE_CHECKING:
    from relaybench.files.tables.hints import TableHints


@reads_tables
def command(
    source: Annotated[
        Path, typer.Argument(help="A run store, a measurement file, a plan, a site or a model.")
    ],
    output: options.Output,
    site: Annotated[Path | None, typer.Option(help="For coverage, or a missing origin.")] = None,
    model: Annotated[Path | None, typer.Option(help="For coverage.")] = None,
    verification: Annotated[Path | None, typer.Option(help="Verdicts to add to a plan.")] = None,
    run: Annotated[int | None, typer.Option(help="Only this run of a store.")] = None,
    cell: Annotated[
        float | None, typer.Option(metavar="METRES", help="The side of a coverage cell.")
    ] = None,
    as_json: options.Json = False,
    *,
    hints: "TableHints",
) -> None:
    """Write packets, a deployment sheet, a map or coverage for other programs.

    The output's suffix picks the format: .csv, .tsv, .xlsx, .geojson, .kml, .kmz, .gpx, or .tif
    for coverage. A site drawn in a GIS file can become a .toml.
    """
    from relaybench.workflows.inputs import load_site

    files = options.Workspace(source, site, only_beside=True)
    site = site or options.readable_site(source)
    if output.suffix.lower() in (".tif", ".tiff"):
        ground = source if source.suffix == ".toml" else site
        model = files.model(model, load_site(ground) if ground else None)
    verification = files.optional(verification, options.VERIFICATION)
    relaybench.export(
        source,
        output,
        site=site,
        model=model,
        verification=verification,
        run=run,
        cell_m=cell,
        hints=hints,
    )
    if as_json:
        show_json({"output": str(output)})
    else:
        print(f"Wrote {output}.")
