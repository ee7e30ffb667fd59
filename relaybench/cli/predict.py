from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from relaybench.cli import options
from relaybench.cli.output import show_facts, show_json
from relaybench.cli.tables import reads_tables

if TYPE_CHECKING:
    from relaybench.files.tables.hints import TableHints


@reads_tables
def command(
    model: Annotated[Path, typer.Argument(help="The model file.")],
    links: Annotated[Path, typer.Argument(help="A table of links: their ends, or their lengths.")],
    output: options.Output = Path("predicted.csv"),
    as_json: options.Json = False,
    *,
    hints: "TableHints",
) -> None:
    """Add to each row of a table of links the level that a model expects, and how sure it is."""
    from relaybench.workflows.predict import predict

    found = predict(model, links, hints=hints, output=output)
    facts = {
        "links": len(found.mean),
        "extrapolated": int(found.extrapolated.sum()),
        "output": str(output),
    }
    (show_json if as_json else show_facts)(facts)
