"""Loaders that accept either a value, such as a `Site`, or the name of its file."""

import logging
import os
from dataclasses import replace
from pathlib import Path

from calibration.screening import with_noise_checked
from radios.testbed import Testbed
from relaybench.files.measurements import read_measurements
from relaybench.files.plan import read_plan
from relaybench.files.site import read_site
from relaybench.files.tables.hints import NO_HINTS, TableHints
from relaybench.files.testbed import read_testbed
from relaybench.files.verification import read_verification
from relaybench.store.database import is_store
from relaybench.store.reading import read_store
from relaybench.verification.staleness import why_stale
from sitemodel.links.model import LinkModel
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan
from sitemodel.site import Site
from sitemodel.staleness import marked_stale, site_changes
from sitemodel.verification import Verification

log = logging.getLogger(__name__)

File = str | os.PathLike[str]


def load_site(site: Site | File) -> Site:
    return site if isinstance(site, Site) else read_site(Path(site), load_measurements)


def load_testbed(testbed: Testbed | File) -> Testbed:
    return testbed if isinstance(testbed, Testbed) else read_testbed(Path(testbed))


def load_model(model: LinkModel | File) -> LinkModel:
    from relaybench.files.model import read_model  # it loads every kind of model, and numba

    return model if isinstance(model, LinkModel) else read_model(Path(model))


def load_plan(plan: Plan | File) -> Plan:
    return plan if isinstance(plan, Plan) else read_plan(Path(plan))


def load_plan_for(site: Site | File | None, plan: Plan | File) -> Plan:
    """Load a plan and apply the site's `min_delivery`. Warns if the site has changed since."""
    planned = load_plan(plan)
    if site is None:
        return planned
    if changes := site_changes(site := load_site(site), planned):
        log.warning("The plan is stale. %s Run `relaybench plan` again.", " ".join(changes))
    return replace(planned, min_delivery=site.budget.min_delivery or planned.min_delivery)


def load_current(
    site: Site | None, plan: Plan | File, verification: Verification | File | None
) -> tuple[Plan, Verification | None]:
    """Load a plan and its verification, dropping the figures and verdicts that are stale."""
    planned = load_plan_for(site, plan)
    if site and (changes := site_changes(site, planned)):
        return marked_stale(planned, changes, {node.id for node in planned.nodes}), None
    found = None if verification is None else load_verification(verification)
    if found and (reason := why_stale(found, planned)):
        log.warning("The verification %s. It is left out. Run `relaybench verify`.", reason)
        return planned, None
    return planned, found


def load_verification(verification: Verification | File) -> Verification:
    if isinstance(verification, Verification):
        return verification
    return read_verification(Path(verification))


def load_measurements(
    *sources: Measurements | File, hints: TableHints = NO_HINTS, to_fit: bool = False
) -> Measurements:
    """Load and join measurements from tables, run stores or `Measurements` values."""
    return Measurements.join([_measurements(source, hints, to_fit) for source in sources])


def _measurements(source: Measurements | File, hints: TableHints, to_fit: bool) -> Measurements:
    if isinstance(source, Measurements):
        return source
    path = Path(source)
    if is_store(path):
        return read_store(path, to_fit=to_fit)
    return with_noise_checked(read_measurements(path, hints), hints.add_snr)
