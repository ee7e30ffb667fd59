"""What the map shows: the workspace's files as last read, and the plan with its unsaved edits.

It is kept on the server, so a reload loses nothing and every open page shows the same.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from secrets import token_hex
from typing import TypeVar

from relaybench.files.documents import files_named_in
from relaybench.files.names import MODEL, MONITORING, PLAN, SITE, VERIFICATION
from relaybench.files.plan import write_plan
from relaybench.reporting.subject import Subject
from relaybench.web.folder import Folder
from relaybench.web.jobs import noting
from relaybench.workflows.edit import save_edited
from relaybench.workflows.inputs import load_model, load_plan, load_site
from relaybench.workflows.outputs import check_outputs
from relaybench.workflows.report import load_subject
from sitemodel.errors import InputError, RelaybenchError
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan
from sitemodel.site import Site

_log = logging.getLogger(__name__)
_MOST_UNDONE = 100
_Value = TypeVar("_Value")


@dataclass(eq=False)
class PlanVersion:
    """The plan at one step of the undo history. None if there was no plan."""

    plan: Plan | None
    problems: tuple[str, ...] = ()
    subject: Subject | None = None
    """The plan as it is shown. None until it has been checked against the present files."""


class Desk:
    """Use it only within `opened()`."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.site: Site | None = None
        self.model: LinkModel | None = None
        """The fitted model, if the site has none of its own."""
        self.revision = ""
        """Text that changes whenever the map should be drawn again."""
        self.ground_revision = ""
        """The same for what comes from the site and the model alone, such as the relief."""
        self.saved = PlanVersion(None)
        self.overtaken = False
        """Whether the plan's file changed while there were unsaved edits."""
        self.errors: dict[str, str] = {}
        self.warnings: dict[str, list[str]] = {}
        """By file name, as `errors` is: what reading the file had to say."""
        self._history, self._place = [self.saved], 0
        self._stamps: dict[str, object] = {}
        self._lock = threading.RLock()

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Hold the desk for one request, having read again whichever files changed."""
        with self._lock:
            self._read_changes()
            yield

    @property
    def current(self) -> PlanVersion:
        return self._history[self._place]

    @property
    def unsaved(self) -> bool:
        return self.current is not self.saved and self.current.plan is not None

    @property
    def subject(self) -> Subject:
        version = self.current
        version.subject = version.subject or self._checked(version.plan)
        return version.subject

    def required_site(self) -> Site:
        if self.site is None:
            raise InputError(self.errors.get(SITE, "There is no site yet. Draw one, and save it."))
        return self.site

    def required_plan(self) -> Plan:
        if self.current.plan is None:
            raise InputError("There is no plan yet. Make one first.")
        return self.current.plan

    def can_step(self, steps: int) -> bool:
        place = self._place + steps
        return 0 <= place < len(self._history) and self._history[place].plan is not None

    def step(self, steps: int) -> None:
        """Undo with -1, or redo with 1."""
        if self.can_step(steps):
            self._place += steps
            self._touch()

    def show(self, version: PlanVersion) -> None:
        """Make a version the current one, as a step that can be undone."""
        self._history = [*self._history[: self._place + 1][-_MOST_UNDONE:], version]
        self._place = len(self._history) - 1
        self._touch()

    def show_new(self, plan: Plan, problems: tuple[str, ...]) -> None:
        """Show a plan that was just predicted from this site and model, so needs no checking."""
        model = self.model or self.required_site().model
        self.show(PlanVersion(plan, problems, Subject(site=self.site, model=model, plan=plan)))

    def save(self) -> None:
        path = self.folder.file(PLAN)
        check_outputs(self.folder.file(SITE), plan=path)
        save_edited(path, self.required_plan())
        self.saved, self.current.subject = self.current, None
        self._stamps[PLAN] = _stamp(path)
        self.errors.pop(PLAN, None)
        self.warnings.pop(PLAN, None)
        self._touch()

    def keep_unsaved(self) -> None:
        """Write any unsaved plan under a name of its own, since the server is about to end."""
        if self.unsaved:
            paths = (self.folder.path / f"plan.unsaved-{number}.json" for number in count(1))
            path = next(each for each in paths if not each.exists())
            write_plan(path, self.required_plan())
            _log.warning("The plan on the map was not saved. It is kept as %s.", path)

    def _touch(self) -> None:
        self.revision = token_hex(8)
        self.overtaken &= self.unsaved

    def _read_changes(self) -> None:
        names = SITE, MODEL, PLAN, VERIFICATION, MONITORING
        stamps = {name: _stamp(self.folder.path / name) for name in names}
        if stamps == self._stamps:
            return
        changed = {name for name in names if stamps[name] != self._stamps.get(name)}
        self._stamps = stamps
        if SITE in changed:
            self.site = self._read(SITE, load_site)
        if changed & {SITE, MODEL}:
            self.ground_revision = token_hex(8)
            self.errors.pop(MODEL, None)
            self.model = None if self.site and self.site.model else self._read(MODEL, load_model)
        if PLAN in changed:
            self._take_saved(self._read(PLAN, load_plan))
        for version in (self.saved, *self._history):
            version.subject = None
        self._touch()

    def _take_saved(self, plan: Plan | None) -> None:
        """Show the file's new plan, unless that would hide unsaved edits."""
        if plan != self.saved.plan:
            self.overtaken, self.saved = self.unsaved, PlanVersion(plan)
            if not self.overtaken:
                self.show(self.saved)

    def _read(self, name: str, load: Callable[[Path], _Value]) -> _Value | None:
        with self._reporting(name):
            return load(path) if (path := self.folder.existing(name)) else None
        return None

    def _checked(self, plan: Plan | None) -> Subject:
        """The plan without its stale figures and, if it is the saved one, with its verdicts."""
        folder, is_saved = self.folder, plan is not None and not self.unsaved
        with self._reporting(VERIFICATION):
            verdicts = (folder.existing(VERIFICATION), folder.findings()) if is_saved else ()
            return load_subject(plan, self.site, self.model, *verdicts)
        return load_subject(plan, self.site, self.model)

    @contextmanager
    def _reporting(self, name: str) -> Iterator[None]:
        """Keep the block's warnings and any error under a file's name, and go on without it."""
        self.errors.pop(name, None)
        self.warnings[name] = []
        try:
            with noting(self.warnings[name], logging.WARNING):
                yield
        except RelaybenchError as error:
            self.errors[name] = str(error)


def _stamp(path: Path) -> object:
    """A value that changes when a file does, or any file that it names."""
    stamps = set()
    for each in (path, *files_named_in(path)):
        with suppress(OSError):
            status = each.stat()
            stamps.add((each, status.st_mtime_ns, status.st_size, status.st_ino))
    return stamps
