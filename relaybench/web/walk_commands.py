"""The commands that the walk's page can start or resume, each on the workspace's default files."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

import relaybench
from relaybench.files.names import DEPLOYMENT, MODEL, PLAN, SITE, STORE, TESTBED, VERIFICATION
from relaybench.reporting.plan_text import plan_facts
from relaybench.reporting.verification_text import terminal_blocks
from relaybench.store.database import open_database
from relaybench.store.reading import RunSummary, summarise_runs
from relaybench.store.runs import Run
from relaybench.web.folder import Folder
from relaybench.web.walk_guide import PageGuide
from sitemodel.errors import RadioError


class _Command(BaseModel, extra="forbid", allow_inf_nan=False):
    """A workflow's arguments, under its own names. None names a file."""

    minutes: float | None = Field(None, gt=0, le=10_000)
    packets: int | None = Field(None, ge=1, le=1_000_000)
    radios: list[str] = []
    channels: list[int] = []
    seed: int = Field(0, ge=0)
    simulate: bool = False

    def arguments(self, folder: Folder, guide: PageGuide, resume: bool) -> dict[str, Any]:
        given = self.model_dump(exclude={"command"}, exclude_none=True)
        files = {"testbed": folder.file(TESTBED), "store": folder.file(STORE)}
        return given | files | {"mover": guide, "resume": resume}


class SurveyCommand(_Command):
    command: Literal["survey"]
    powers_dbm: list[float] = []
    duty_cycle: float | None = None
    suggest: int | None = Field(None, ge=1, le=2000)

    def run(self, folder: Folder, guide: PageGuide, resume: bool) -> dict[str, Any]:
        arguments = self.arguments(folder, guide, resume)
        result = relaybench.survey(folder.existing(SITE), **arguments, progress=guide.progress)
        summary = result.summary
        if summary.failed:
            raise RadioError(
                f"{' '.join(dict.fromkeys(result.failures.values()))} {summary.failed} links were "
                "not measured because a radio failed. Resume the run to measure them."
            )
        facts = {
            "links": f"{summary.links}, counting each direction",
            "packets": f"{summary.sent} sent, {summary.received} heard",
        }
        return {"facts": facts, "blocks": [f"Stored as run {summary.run} in {STORE}."]}


class ScoutCommand(_Command):
    command: Literal["scout"]
    links: int | None = None
    goal: str | None = None
    relays: int | None = Field(None, ge=0)
    reliability: float | None = None

    def run(self, folder: Folder, guide: PageGuide, resume: bool) -> dict[str, Any]:
        plan, _ = relaybench.scout(
            folder.file(SITE),
            **self.arguments(folder, guide, resume),
            report=guide.report,
            output=folder.file(PLAN),
            model_output=folder.file(MODEL),
        )
        facts = {name: str(value) for name, value in plan_facts(plan).items() if value is not None}
        return {"facts": facts, "blocks": [f"Wrote {PLAN} and {MODEL}."]}


class VerifyCommand(_Command):
    command: Literal["verify"]

    def run(self, folder: Folder, guide: PageGuide, resume: bool) -> dict[str, Any]:
        found = relaybench.verify(
            folder.file(PLAN),
            **self.arguments(folder, guide, resume),
            deployment=folder.existing(DEPLOYMENT),
            site=folder.existing(SITE),
            progress=guide.progress,
            output=folder.file(VERIFICATION),
        )
        sentences_first = sorted(terminal_blocks(found), key=lambda each: not isinstance(each, str))
        blocks = [*found.radio_failures, *filter(None, sentences_first), f"Wrote {VERIFICATION}."]
        return {"passed": found.passed, "blocks": blocks}


Command = Annotated[SurveyCommand | ScoutCommand | VerifyCommand, Field(discriminator="command")]
_COMMAND: TypeAdapter[Command] = TypeAdapter(Command)


class Unfinished(NamedTuple):
    summary: RunSummary
    command: Command


def unfinished_runs(folder: Folder) -> list[Unfinished]:
    """Each command's latest run, if it is unfinished and the page can give it its arguments."""
    if not (store := folder.existing(STORE)):
        return []
    found = []
    with open_database(store) as connection:
        for run in {each.kind: each for each in summarise_runs(connection)}.values():
            if not run.finished and (noted := Run(connection, run.run).note("arguments")):
                try:
                    command = _COMMAND.validate_python(noted | {"command": run.kind})
                except ValidationError:
                    continue
                found.append(Unfinished(run, command))
    return sorted(found, key=lambda each: -each.summary.run)
