"""The options that several commands share, and a workspace's file names."""

from pathlib import Path
from typing import Annotated

import typer

SITE = Path("site.toml")
TESTBED = Path("testbed.toml")
STORE = Path("runs.db")
MODEL = Path("model.json")
PLAN = Path("plan.json")
VERIFICATION = Path("verification.json")
REPORT = Path("report.html")

SiteArgument = Annotated[Path, typer.Argument(metavar="[SITE]", help="The site file.")]
PlanArgument = Annotated[Path, typer.Argument(metavar="[PLAN]", help="The plan file.")]
Testbed = Annotated[Path, typer.Option("--testbed", help="The file that lists the radios.")]
Store = Annotated[Path, typer.Option("--store", help="The run store.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]
Seed = Annotated[int, typer.Option("--seed", min=0, help="The same seed gives the same result.")]
Packets = Annotated[
    int, typer.Option("--packets", min=1, max=1_000_000, help="Packets to send each way.")
]
Radios = Annotated[
    list[str] | None,
    typer.Option("--radio", help="Use this radio; repeat for each.  [default: all]"),
]
Resume = Annotated[bool, typer.Option("--resume", help="Go on with the last such run.")]
Simulate = Annotated[bool, typer.Option("--simulate", help="Swap each radio for its twin.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def given_or_present(given: Path | None, default: Path) -> Path | None:
    """The file that the user named; else the workspace's own, if there is one."""
    return given or (default if default.exists() else None)
