"""The workflow that writes the HTML report."""

import hashlib
import logging
from collections.abc import Sequence
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path

from planner.solving import checked_for_staleness
from relaybench.files.disk import write_text
from relaybench.reporting.page.rendering import Page
from relaybench.reporting.subject import SourceFile, Subject
from relaybench.verification.staleness import why_stale
from relaybench.workflows.findings import MonitoringInput, load_monitoring
from relaybench.workflows.inputs import (
    File,
    ModelInput,
    PlanInput,
    SiteInput,
    VerificationInput,
    load_current,
    load_model,
    load_site,
)
from relaybench.workflows.outputs import check_outputs
from sitemodel.as_built import as_built
from sitemodel.errors import InputError
from sitemodel.mesh_routes import working_part
from sitemodel.progress import stage
from sitemodel.staleness import marked_stale
from sitemodel.threads import one_blas_thread

log = logging.getLogger(__name__)


@stage("reporting")
@one_blas_thread()
def report(
    plan: PlanInput | None = None,
    *,
    site: SiteInput | None = None,
    model: ModelInput | None = None,
    verification: VerificationInput | None = None,
    monitoring: MonitoringInput | None = None,
    link: Sequence[str] = (),
    figures: File | None = None,
    output: File | None = None,
) -> str:
    """One offline HTML page about whichever of these are given. `model` defaults to the site's.

    `monitoring` is a result of `monitor`, whose events then lead the page.
    `link` is the ids of two nodes, whose path over the site's elevation is drawn in profile.
    `figures` is a folder in which each figure is also saved as PNG, SVG and PDF.
    """
    check_outputs(plan, site, model, verification, monitoring, report=output, folder=figures)
    if plan is None and verification is not None:
        raise InputError("A verification is reported with its plan. Name the plan too.")
    if plan is None and site is None and model is None and monitoring is None:
        raise InputError(
            "There is nothing to report on: no site, model or plan. Run this in a workspace, or "
            "name them: relaybench report PLAN --site SITE --model MODEL."
        )
    subject = load_subject(plan, site, model, verification, monitoring, link)
    page = Page(subject)
    html = page.html()
    if output is not None:
        write_text(Path(output), html)
    if figures is not None:
        page.save_figures(Path(figures))
    return html


def load_subject(
    plan: PlanInput | None,
    site: SiteInput | None,
    model: ModelInput | None,
    verification: VerificationInput | None = None,
    monitoring: MonitoringInput | None = None,
    link: Sequence[str] = (),
) -> Subject:
    """Load what a report or a map shows: nodes as installed, and no stale figure or verdict."""
    ground = None if site is None else load_site(site)
    fitted = None if model is None else load_model(model)
    planned, found = (None, None) if plan is None else load_current(ground, plan, verification)
    if planned and ground and not planned.stale:
        working = working_part(planned)
        if (checked := checked_for_staleness(ground, working, fitted)).stale:
            whole = working == planned
            planned = (
                checked if whole else marked_stale(planned, checked.stale, planned.nodes_by_id())
            )
            log.warning("The plan's figures are stale, and are left out. %s", *planned.stale)
    if planned and found:
        planned = as_built(planned, found.installed)
    logged = None if monitoring is None else load_monitoring(monitoring)
    judged = logged and logged.verification
    if planned and judged and judged.plan_fingerprint != planned.fingerprint:
        log.warning("The log was monitored with another plan, and is left out. Monitor it again.")
        logged = None
    elif planned and judged and not planned.stale and not why_stale(judged, planned):
        planned, found = planned if found else as_built(planned, judged.installed), judged
        verification = None
    parts = {"site": site, "model": model, "plan": plan, "verification": found and verification}
    named = [*parts.items(), ("log's findings", logged and monitoring)]
    files = [_described(n, Path(p)) for n, p in named if isinstance(p, str | PathLike)]
    return Subject(
        site=ground,
        model=fitted or (ground.model if ground else None),
        plan=planned.seen_from(ground.origin) if planned and ground else planned,
        verification=found,
        monitoring=logged,
        files=tuple(files),
        profiled=tuple(link),
    )


def _described(noun: str, path: Path) -> SourceFile:
    modified = datetime.fromtimestamp(path.stat().st_mtime, UTC)
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    return SourceFile(noun, path.name, f"{modified:%Y-%m-%d %H:%M}", digest)
