"""A noun from whatever the caller has: the value itself, or the name of its file."""

import logging
import os
from pathlib import Path

from radios.testbed import Testbed
from relaybench.files.measurements import read_measurements
from relaybench.files.plan import read_plan
from relaybench.files.site import read_site
from relaybench.files.tables.hints import NO_HINTS, TableHints
from relaybench.files.testbed import read_testbed
from relaybench.files.verification import read_verification
from relaybench.store.database import is_store
from relaybench.store.reading import read_store
from sitemodel.links.model import LinkModel
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan
from sitemodel.site import Site
from sitemodel.verification import Verification

log = logging.getLogger(__name__)

File = str | os.PathLike[str]


def load_site(site: Site | File) -> Site:
    return site if isinstance(site, Site) else read_site(Path(site))


def load_testbed(testbed: Testbed | File) -> Testbed:
    return testbed if isinstance(testbed, Testbed) else read_testbed(Path(testbed))


def load_model(model: LinkModel | File) -> LinkModel:
    from relaybench.files.model import read_model  # it loads every kind of model, and numba

    return model if isinstance(model, LinkModel) else read_model(Path(model))


def load_plan(plan: Plan | File) -> Plan:
    return plan if isinstance(plan, Plan) else read_plan(Path(plan))


def load_verification_of(
    plan: Plan, verification: Verification | File | None
) -> Verification | None:
    """None, with a warning, if its verdicts are about another plan."""
    if verification is None:
        return None
    given = verification
    found = given if isinstance(given, Verification) else read_verification(Path(given))
    if found.plan_fingerprint == plan.fingerprint:
        return found
    log.warning("The verification is of another plan, and is left out. Run `relaybench verify`.")
    return None


def load_measurements(
    *sources: Measurements | File, hints: TableHints = NO_HINTS, to_fit: bool = False
) -> Measurements:
    """The rows of all the sources: tables, run stores or values."""
    return Measurements.join([_measurements(source, hints, to_fit) for source in sources])


def _measurements(source: Measurements | File, hints: TableHints, to_fit: bool) -> Measurements:
    if isinstance(source, Measurements):
        return source
    path = Path(source)
    return read_store(path, to_fit=to_fit) if is_store(path) else read_measurements(path, hints)
