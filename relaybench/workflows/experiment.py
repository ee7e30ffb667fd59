"""`experiment`: measure a satisfaction curve, plan with it, and measure what each user gets."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from planner.request import Request
from radios.testbed import Rig
from relaybench.fieldwork.experiment.procedure import Design, run_experiment
from relaybench.fieldwork.experiment.trials import Trials
from relaybench.fieldwork.movers.mover import Mover
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.fieldwork.session import RunOptions, open_session
from relaybench.files.disk import read_bytes, write_text
from relaybench.files.experiment import Experiment, write_results, write_series
from relaybench.workflows.inputs import (
    File,
    ModelInput,
    SiteInput,
    TestbedInput,
    load_model,
    load_site,
    load_testbed,
)
from relaybench.workflows.outputs import check_outputs
from sitemodel.errors import InputError
from sitemodel.experiment import Trial
from sitemodel.site import Site
from sitemodel.threads import one_blas_thread

_FILE_BYTES = 20_000
_WRITTEN = {
    "folder": [""],
    "transfers": ["transfers.csv"],
    "scores": ["scores.csv"],
    "model": ["model.json"],
    "plan": ["regular.json", "plan.json"],
    "report": ["report.html"],
}


@one_blas_thread()
def experiment(
    site: SiteInput | None,
    testbed: TestbedInput,
    *,
    relays: int | None = None,
    method: str = "auto",
    repeats: int = 3,
    distances_m: Sequence[float] = (),
    attenuations_db: Sequence[float] = (),
    gains_db: Sequence[float] = (),
    model: ModelInput | None = None,
    file: bytes | File | None = None,
    radios: Sequence[str] = (),
    store: File | None = None,
    seed: int = 0,
    resume: bool = False,
    simulate: bool = False,
    mover: Mover | None = None,
    output: File | None = None,
) -> Experiment:
    """Measure a satisfaction curve, plan with it, and compare the plan with a regular layout.

    The first radio is the base, the last visits the users, and those between them relay. The curve
    is measured over `distances_m`, which by default are chosen as it goes. On a bench it is
    measured over `attenuations_db` or `gains_db`, and the experiment ends there unless `model`
    gives the site's levels. Each layout is measured `repeats` times. `output` is a folder.
    """
    folder = None if output is None else Path(output)
    written = {kind: [folder / n for n in names] for kind, names in _WRITTEN.items() if folder}
    check_outputs(site, testbed, model, file, store=store, **written)
    design = Design(
        site=None if site is None else load_site(site),
        request=Request(goal="satisfaction", method=method, relays=relays, seed=seed),
        repeats=repeats,
        distances_m=distances_m,
        attenuations_db=attenuations_db,
        gains_db=gains_db,
        levels=None if model is None else load_model(model),
    )
    data, origin = _data(file, seed), design.site.origin if design.site else None

    def choose(rig: Rig) -> RadioGroup:
        if design.has_layouts and len(radios or rig.names) < 3:
            raise InputError(f"{rig.testbed.path}: a base, a relay and a user take three radios.")
        return RadioGroup(rig, radios, packets=1)

    def keep(series: Sequence[Trial]) -> None:
        if folder:
            write_series(folder, series, session.group.simulated)

    options = RunOptions(store, seed, simulate, resume, mover)
    with open_session(load_testbed(testbed), choose, origin, options) as session:
        name = design.site.name if design.site else "bench"
        # A trial is identified by its places, so the site and the plan may change on resuming.
        job = {"file": hashlib.sha256(data).hexdigest()}
        run = session.begin(session.header("experiment", name, job))
        result = run_experiment(design, Trials(session, run, data), keep)
        run.finish()
    if folder:
        _write(folder, result, design.site)
    return result


def _data(file: bytes | File | None, seed: int) -> bytes:
    if file is None:
        return np.random.default_rng(seed).bytes(_FILE_BYTES)
    if not (data := file if isinstance(file, bytes) else read_bytes(Path(file), "input")):
        raise InputError("The file to send is empty, and so has no rate. Give another.")
    return data


def _write(folder: Path, result: Experiment, site: Site | None) -> None:
    from relaybench.reporting.experiment.page import experiment_page

    waveforms = result.comparison.waveforms if result.comparison else {}
    write_results(folder, result.model, result.layouts, waveforms)
    write_text(folder / "report.html", experiment_page(result, site).html())
