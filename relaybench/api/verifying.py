"""Checking a plan against measurements."""

from collections.abc import Sequence
from pathlib import Path

from radios.testbed import Testbed
from relaybench.api.inputs import File, load_measurements, load_plan, load_testbed
from relaybench.campaigns.fieldwork import Progress, no_progress
from relaybench.campaigns.node_names import named_by_node
from relaybench.campaigns.team import Team
from relaybench.campaigns.verdicts import judge
from relaybench.campaigns.verifying import measure_plan
from relaybench.files.verification import write_verification
from relaybench.movers.choice import mover_for
from relaybench.movers.mover import Mover
from relaybench.store.database import open_database
from sitemodel.errors import InputError
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan
from sitemodel.verification import Verification


def verify(
    plan: Plan | File,
    testbed: Testbed | File | None = None,
    *,
    measurements: Measurements | File | None = None,
    store: File | None = None,
    packets: int = 50,
    radios: Sequence[str] = (),
    seed: int = 0,
    resume: bool = False,
    simulate: bool = False,
    mover: Mover | None = None,
    progress: Progress = no_progress,
    output: File | None = None,
) -> Verification:
    """Give each planned link a verdict, from a testbed's radios or from measurements at hand."""
    planned = load_plan(plan)
    if not planned.links:
        raise InputError("the plan has no links to verify. `relaybench plan` writes them.")
    if measurements is not None and testbed is None:
        rows = named_by_node(load_measurements(measurements), planned)
    elif testbed is not None and measurements is None:
        with load_testbed(testbed).open(simulate=simulate, origin=planned.origin) as rig:
            team = Team(rig, radios, packets=packets)
            mover = mover or mover_for(rig, planned.origin)
            with open_database(None if store is None else Path(store), write=True) as connection:
                rows = measure_plan(
                    planned, team, mover, connection, seed=seed, resume=resume, progress=progress
                )
    else:
        raise InputError("verify needs either --testbed or --measurements. Give one of them.")
    verification = judge(planned, rows)
    if output is not None:
        write_verification(Path(output), verification)
    return verification
