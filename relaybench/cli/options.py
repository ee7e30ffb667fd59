"""The options that several commands share, and where their default files are found."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sitemodel.errors import InputError

if TYPE_CHECKING:
    from sitemodel.plan import Plan
    from sitemodel.site import Site

_log = logging.getLogger(__name__)

SITE = Path("site.toml")
TESTBED = Path("testbed.toml")
STORE = Path("runs.db")
MODEL = Path("model.json")
PLAN = Path("plan.json")
VERIFICATION = Path("verification.json")
DEPLOYMENT = Path("deployment.csv")
REPORT = Path("report.html")

Testbed = Annotated[Path, typer.Option("--testbed", help="The file that lists the radios.")]
Store = Annotated[Path, typer.Option("--store", help="The run store.")]

# These default to None, so that `Workspace` can tell whether the user named the file.
SiteFile = Annotated[
    Path | None, typer.Argument(metavar="[SITE]", help="The site file.  [default: site.toml]")
]
PlanFile = Annotated[
    Path | None, typer.Argument(metavar="[PLAN]", help="The plan file.  [default: plan.json]")
]
TestbedFile = Annotated[
    Path | None,
    typer.Option("--testbed", help="The file that lists the radios.  [default: testbed.toml]"),
]
StoreFile = Annotated[
    Path | None, typer.Option("--store", help="The run store.  [default: runs.db]")
]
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


class Workspace:
    """Finds the inputs that the user did not name, beside the plan or site that was named.

    Give it the plan and the site as they came from the command line, None included. An input that
    is beside neither is taken from the current folder, and that is said on standard error. With
    `only_beside`, such an input is left out instead.
    """

    def __init__(
        self, plan: Path | None = None, site: Path | None = None, *, only_beside: bool = False
    ) -> None:
        self._named = [path for path in (plan, site) if path is not None]
        self._only_beside = only_beside

    def optional(self, given: Path | None, name: Path) -> Path | None:
        """The file that was given, or else the one called `name`, or else None."""
        return given or self._find(name, self._named)

    def required(self, given: Path | None, name: Path) -> Path:
        """If there is no such file, its reader will say so. A new store is made in this folder."""
        return self.optional(given, name) or name

    def model(
        self, given: Path | None, site: "Site | None", use: "Plan | str | None" = None
    ) -> Path | None:
        """The model file: the one given, or else model.json, beside the site before the plan.

        None if the site has a model of its own, or if `use` needs no model. `use` is a goal to
        plan for, or a plan, which needs a model if its goal does or if it was made with one.
        """
        if given or (site and site.model) or not _needs_model(use):
            return given
        return self._find(MODEL, self._named[::-1])

    def _find(self, name: Path, named: list[Path]) -> Path | None:
        here = name.exists()
        for beside in (path.parent / name for path in named):
            if beside.exists():
                if here and name.stat().st_mtime > beside.stat().st_mtime:
                    _log.info("Using %s, and not the newer %s in this folder.", beside, name)
                return beside
        if not here or (named and self._only_beside):
            return None
        if named:
            _log.info("Using %s from this folder: there is none beside %s.", name, named[0])
        return name


def readable_site(beside: Path | None) -> Path | None:
    """The site.toml beside a file, for a command that can do without it if it is broken."""
    from relaybench.workflows.inputs import load_site

    path = Workspace(beside, only_beside=True).optional(None, SITE)
    try:
        return path if path and load_site(path) else None
    except InputError as error:
        _log.warning("%s Going on without the site.", error)
        return None


def _needs_model(use: "Plan | str | None") -> bool:
    if use is None:
        return True
    from planner.goals import goal_named

    if isinstance(use, str):
        return goal_named(use).needs_model
    return _needs_model(use.goal) or any(link.predicted is not None for link in use.links)
