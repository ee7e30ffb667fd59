"""The routes of the map's page. Each one that changes something answers with the whole map."""

import threading
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Body
from fastapi.responses import FileResponse
from pydantic import BaseModel, Field, FiniteFloat

from relaybench.files.names import PLAN, REPORT, SITE, VERIFICATION
from relaybench.reporting.subject import Subject
from relaybench.web import map_view
from relaybench.web.desk import Desk, PlanVersion
from relaybench.web.jobs import Jobs, noting
from relaybench.web.link_view import link_document
from relaybench.web.pages import page
from relaybench.web.site_form import SiteForm
from relaybench.workflows.edit import edit
from relaybench.workflows.plan import plan
from relaybench.workflows.report import report
from sitemodel.errors import InputError

_Place = tuple[FiniteFloat, FiniteFloat]
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; frame-ancestors 'none'"
)
"""The report has inline scripts, so it runs apart from the pages that may change the workspace."""
_drawing = threading.Lock()
"""Matplotlib draws on one thread at a time."""


class AskedEdits(BaseModel, extra="forbid"):
    """Arguments of the workflow `edit`."""

    move: dict[str, _Place] = {}
    add: list[_Place] = []
    add_gateway: list[_Place] = []
    remove: list[str] = []
    pin: list[str] = []
    unpin: list[str] = []
    mast_m: dict[str, FiniteFloat] = {}


class AskedPlan(BaseModel, extra="forbid"):
    relays: Annotated[int, Field(ge=0)] | None = None
    time_limit_s: Annotated[FiniteFloat, Field(gt=0)] | None = None
    keep_pinned: bool = False


def routes(desk: Desk, jobs: Jobs) -> APIRouter:
    router = APIRouter()
    for add in (_add_views, _add_editing, _add_site, _add_report):
        add(router, desk)

    @router.get("/api/revision")
    def revision() -> dict[str, Any]:
        job = jobs.latest and jobs.latest.document()
        with desk.opened():
            return {"revision": desk.revision, "job": job}

    @router.post("/api/plan")
    def start_planning(asked: AskedPlan) -> dict[str, Any]:
        return {"job": jobs.start("plan", lambda job: _plan(desk, asked)).document()}

    return router


def _add_views(router: APIRouter, desk: Desk) -> None:
    def subject() -> Subject:
        with desk.opened():
            return desk.subject

    @router.get("/")
    def map_page() -> FileResponse:
        return page("map.html")

    @router.get("/api/choices")
    def choices() -> dict[str, Any]:
        return map_view.choices()

    @router.get("/api/map")
    def whole_map() -> dict[str, Any]:
        return _after(desk, lambda: None)

    @router.get("/api/shadings")
    def shadings() -> dict[str, Any]:
        return {"shadings": map_view.shadings_document(subject())}

    @router.get("/api/relief")
    def relief() -> dict[str, Any]:
        return map_view.relief_document(subject())

    @router.get("/api/link")
    def link(tx: str, rx: str) -> dict[str, Any]:
        shown = subject()
        with _drawing:
            return link_document(desk.folder, shown, tx, rx)


def _add_editing(router: APIRouter, desk: Desk) -> None:
    @router.post("/api/edit")
    def edit_plan(asked: AskedEdits) -> dict[str, Any]:
        with desk.opened():
            site, before = desk.required_site(), desk.required_plan()
            edited = edit(before, site, model=desk.model, **asked.model_dump())
            desk.show_new(edited.plan, edited.problems)
            return map_view.map_document(desk)

    @router.post("/api/undo")
    def undo() -> dict[str, Any]:
        return _after(desk, lambda: desk.step(-1))

    @router.post("/api/redo")
    def redo() -> dict[str, Any]:
        return _after(desk, lambda: desk.step(1))

    @router.post("/api/revert")
    def revert() -> dict[str, Any]:
        return _after(desk, lambda: desk.show(desk.saved))

    @router.post("/api/save")
    def save() -> dict[str, Any]:
        notes: list[str] = []

        def save_plan() -> None:
            with noting(notes):
                desk.save()

        return _after(desk, save_plan) | {"told": " ".join([f"Saved {PLAN}.", *notes])}


def _add_site(router: APIRouter, desk: Desk) -> None:
    form = SiteForm(desk.folder)

    def written(write: Callable[[], Any]) -> dict[str, Any]:
        with desk.opened():
            kept = write()
        told = f"Saved {SITE}." + (f" The file that it replaces is {kept.name}." if kept else "")
        return _after(desk, lambda: None) | {"told": told}

    @router.get("/api/site")
    def site_form() -> dict[str, Any]:
        return form.document()

    @router.post("/api/site")
    def change_site(changes: dict[str, Any]) -> dict[str, Any]:
        return written(lambda: form.change(changes))

    @router.post("/api/site/file")
    def drop_file(name: str, data: Annotated[bytes, Body()] = b"") -> dict[str, Any]:
        return written(lambda: form.take_file(name, data))


def _add_report(router: APIRouter, desk: Desk) -> None:
    folder = desk.folder

    @router.post("/api/report")
    def write_report() -> dict[str, Any]:
        with desk.opened():
            if desk.unsaved:
                raise InputError("The report is of the saved plan. Save this one, or undo.")
            model, planned = folder.model_for(desk.required_site()), folder.existing(PLAN)
        with _drawing:
            report(
                planned,
                site=folder.file(SITE),
                model=model,
                verification=planned and folder.existing(VERIFICATION),
                monitoring=folder.findings(),
                output=folder.file(REPORT),
            )
        return {"url": "/report"}

    @router.get("/report")
    def read_report() -> FileResponse:
        if not (path := folder.existing(REPORT)):
            raise InputError("There is no report yet. Press Report on the map.")
        return FileResponse(path, headers={"Content-Security-Policy": _REPORT_POLICY})


def _after(desk: Desk, action: Callable[[], None]) -> dict[str, Any]:
    with desk.opened():
        action()
        return map_view.map_document(desk)


def _plan(desk: Desk, asked: AskedPlan) -> None:
    """Plan, and show the result. It is saved at once only if it replaces no file."""
    limits = asked.model_dump(exclude={"keep_pinned"})
    with desk.opened():
        site, model = desk.required_site(), desk.model
        before = desk.required_plan() if asked.keep_pinned else None
    if before:
        edited = edit(before, site, model=model, replan=True, **limits)
        version = PlanVersion(edited.plan, edited.problems)
    else:
        version = PlanVersion(plan(site, model=model, **limits))
    with desk.opened():
        desk.show(version)
        if not desk.folder.existing(PLAN):
            desk.save()
