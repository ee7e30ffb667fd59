"""The options that several commands share, and where their default files are found."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from relaybench.files import names
from sitemodel.errors import InputError
from sitemodel.quantities import UsualPackets

if TYPE_CHECKING:
    from sitemodel.plan import Plan
    from sitemodel.site import Site

_log = logging.getLogger(__name__)

SITE = Path(names.SITE)
TESTBED = Path(names.TESTBED)
STORE = Path(names.STORE)
MODEL = Path(names.MODEL)
PLAN = Path(names.PLAN)
VERIFICATION = Path(names.VERIFICATION)
DEPLOYMENT = Path(names.DEPLOYMENT)
REPORT = Path(names.REPORT)


def output(text: str) -> Any:
    """The option `--output` or `-o`, with this help text."""
    return Option("--output", "-o", help=text)


def packets(text: str) -> Any:
    """The option `--packets`, with this help text."""
    return Option("--packets", min=1, max=1_000_000, help=text, callback=_mark_default)


def _mark_default(context: Context, count: int | None) -> int | None:
    source = context.get_parameter_source("packets")
    return UsualPackets(count) if count and source and source.name == "DEFAULT" else count


Testbed = Annotated[Path, Option(help="The file that lists the radios.")]
Output = Annotated[Path, output("The file to write.")]
Seed = Annotated[int, Option(min=0, help="The random seed. The same seed gives the same result.")]
Packets = Annotated[int, packets("Packets to send each way on each link.")]
Radios = Annotated[list[str] | None, Option(help="Use this radio; repeatable.  [default: all]")]
Resume = Annotated[bool, Option("--resume", help="Continue this command's last run in the store.")]
Simulate = Annotated[bool, Option("--simulate", help="Use simulated radios in place of real ones.")]
Rehearse = Annotated[
    bool, Option("--rehearse", help="As --simulate, but with the prompts that real radios bring.")
]
DryRun = Annotated[
    bool, Option("--dry-run", help="Only list the stops, distance and time. Nothing is sent.")
]
Gpx = Annotated[Path | None, Option(help="With --dry-run, write the stops to this GPX file.")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]

# These default to None, so that `Workspace` can tell whether the user named the file.
_File = Path | None
SiteFile = Annotated[_File, Argument(metavar="[SITE]", help="The site file.  [default: site.toml]")]
PlanFile = Annotated[_File, Argument(metavar="[PLAN]", help="The plan file.  [default: plan.json]")]
SiteOption = Annotated[_File, Option(help="The site file.  [default: site.toml]")]
TestbedFile = Annotated[_File, Option(help="The list of radios.  [default: testbed.toml]")]
StoreFile = Annotated[_File, Option(help="The run store, which keeps packets.  [default: runs.db]")]
ModelFile = Annotated[_File, Option(help="A fitted model.  [default: the site's, else model.json]")]
VerificationFile = Annotated[_File, Option(help="What verify wrote.  [default: verification.json]")]


class Workspace:
    """Finds the input files that the user did not name, beside the plan or site that was named.

    Pass the plan and the site as they came from the command line, even if None. A file that is
    beside neither is taken from the current folder, with a note on standard error. With
    `only_beside`, it counts as missing instead.
    """

    def __init__(
        self, plan: Path | None = None, site: Path | None = None, *, only_beside: bool = False
    ) -> None:
        self._named = [path for path in (plan, site) if path is not None]
        self._only_beside = only_beside

    def optional(self, given: Path | None, name: Path) -> Path | None:
        """The file that the user gave, or else an existing default file `name`, or else None."""
        return given or self._find(name, self._named)

    def required(self, given: Path | None, name: Path) -> Path:
        """As `optional`, but falls back on `name` in the current folder, which may not exist."""
        return self.optional(given, name) or name

    def model(
        self, given: Path | None, site: "Site | None", use: "Plan | str | None" = None
    ) -> Path | None:
        """The model file that the user gave, or else model.json beside the site or the plan.

        There is no default if the site has a model of its own, or if `use` needs none. `use` is
        a goal's name or a plan. A plan needs a model if its goal does, or if it was made with one.
        """
        if given or (site and site.model) or not _needs_model(use):
            return given
        return self._find(MODEL, self._named[::-1])

    def load(self, site: _File, plan: _File, model: _File) -> "tuple[Site, Plan, _File]":
        """Read the site and the plan, given or default, and find the model file for them."""
        from relaybench.workflows.inputs import load_plan, load_site

        place, planned = load_site(self.required(site, SITE)), load_plan(self.required(plan, PLAN))
        return place, planned, self.model(model, place, planned)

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
    """The site.toml beside a file. None if it is missing or, with a warning, unreadable."""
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
