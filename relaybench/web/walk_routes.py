"""The routes of the walk's page, which leads a person through `survey`, `scout` or `verify`."""

import threading
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body
from fastapi.responses import FileResponse
from pydantic import BaseModel, Field

from planner.deadline import deadlines_ended_by
from relaybench.fieldwork.movers.mover import Redo
from relaybench.fieldwork.typed_levels import parse_readings
from relaybench.files.names import PLAN, TESTBED
from relaybench.web.folder import Folder
from relaybench.web.jobs import Job, Jobs
from relaybench.web.pages import page
from relaybench.web.walk_commands import Command, unfinished_runs
from relaybench.web.walk_documents import prompt_document, results_document
from relaybench.web.walk_guide import PageGuide, Prompt
from relaybench.web.walk_positions import Doubt, Locator, PhoneFix
from relaybench.workflows.inputs import load_testbed
from sitemodel.errors import InputError


class Look(BaseModel):
    """What a page sends each time that it asks for the walk's state."""

    fix: PhoneFix | None = None
    aiming_at: str | None = None
    """The prompt whose live level the page is showing."""


class Answer(BaseModel):
    prompt: str
    choice: Literal["here", "here anyway", "as planned", "typed", "skip", "redo"]
    text: str = Field("", max_length=500)
    """The position or the levels that were typed."""
    fix: PhoneFix | None = None


class PageWalk:
    """One command, running as a job with the page as its guide."""

    def __init__(self, folder: Folder, jobs: Jobs, command: Command, resume: bool) -> None:
        guide = self._guide = PageGuide()
        self._notes_seen = 0

        def work(job: Job) -> object:
            guide.stopping = job.stopping
            # Stopping must not cut short the searches of a scout, which then plans as after Ctrl-C.
            with deadlines_ended_by(threading.Event()):
                return command.run(folder, guide, resume)

        self._job = jobs.start(command.command, work)

    def look(self, look: Look) -> dict[str, Any]:
        guide, job, prompt = self._guide, self._job, self._guide.prompt
        if prompt and prompt.id == look.aiming_at:
            prompt.keep_aiming()
        document = job.document()
        if document["state"] == "stopped" and not guide.interrupted:  # it was too late to stop
            document["state"] = "done"
        return document | {
            "simulated": guide.simulated,
            "on_globe": guide.locator.origin is not None,
            "budget_left": guide.budget_left,
            "doing": guide.doing,
            "prompt": prompt and prompt_document(prompt, guide.locator, look.fix),
            "results": results_document(guide.levels),
            "news": job.notes[self._notes_seen :],
        }

    def answer(self, answer: Answer) -> None:
        guide, seen = self._guide, len(self._job.notes)
        try:
            meaning = _meaning(answer, guide.waiting(answer.prompt), guide.locator)
        except ValueError as error:
            raise InputError(str(error)) from None
        guide.reply(answer.prompt, meaning)
        self._notes_seen = seen


def routes(folder: Folder, jobs: Jobs) -> APIRouter:
    router = APIRouter()
    latest: PageWalk | None = None

    @router.get("/walk")
    def walk_page() -> FileResponse:
        return page("walk.html")

    @router.get("/api/walk/choices")
    def choices() -> dict[str, Any]:
        return _choices(folder)

    @router.post("/api/walk/start")
    def start(command: Annotated[Command, Body()]) -> dict[str, Any]:
        nonlocal latest
        latest = PageWalk(folder, jobs, command, resume=False)
        return {}

    @router.post("/api/walk/resume/{run}")
    def resume(run: int) -> dict[str, Any]:
        nonlocal latest
        commands = {summary.run: command for summary, command in unfinished_runs(folder)}
        if run not in commands:
            raise InputError(f"Run {run} has been finished, or a newer one has been started.")
        latest = PageWalk(folder, jobs, commands[run], resume=True)
        return {}

    @router.post("/api/walk")
    def look(look: Look) -> dict[str, Any]:
        return {"walk": latest and latest.look(look)}

    @router.post("/api/walk/answer")
    def answer(answer: Answer) -> dict[str, Any]:
        if latest is None:
            raise InputError("No walk is under way. Start one, or resume one.")
        try:
            latest.answer(answer)
        except Doubt as doubt:
            return {"doubt": str(doubt), "found": doubt.found}
        return {}

    return router


def _choices(folder: Folder) -> dict[str, Any]:
    """What can be started or resumed in the workspace."""
    if not folder.existing(TESTBED):
        raise InputError(
            f"A walk needs radios, and this workspace has no {TESTBED} that lists them. Write "
            "one, then reload this page. `relaybench init DIR` writes an example."
        )
    unfinished = [
        {"command": run.kind, "run": run.run, "started": run.started, "links": run.links}
        | {"simulated": run.simulated}
        for run, _ in unfinished_runs(folder)
    ]
    radios = list(load_testbed(folder.file(TESTBED)).radios)
    return {"radios": radios, "has_plan": bool(folder.existing(PLAN)), "unfinished": unfinished}


def _meaning(answer: Answer, prompt: Prompt, locator: Locator) -> object:
    """What the workflow is given for an answer. A `ValueError` has advice for the person."""
    stop = prompt.step and prompt.step.stop
    match answer.choice:
        case "typed" if not stop:
            return parse_readings(answer.text)
        case "skip" if not stop:
            return []
        case "here" | "here anyway" if stop:
            return locator.arrived(stop, answer.fix, insists=answer.choice != "here")
        case "as planned" if stop:
            return stop.spot
        case "redo" if stop:
            return Redo()
        case "typed" if stop and stop.action != "fetch":
            return locator.typed(stop, answer.text)
        case "skip" if stop and stop.action != "fetch":
            return None
    raise ValueError("That is not one of the choices.")
