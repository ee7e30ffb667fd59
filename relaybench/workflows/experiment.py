"""`experiment`: measure a satisfaction curve, plan with it, and measure what each user gets."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from planner.request import Request
from radios.testbed import Rig, Testbed
from relaybench.fieldwork.experiment.procedure import Design, run_experiment
from relaybench.fieldwork.experiment.trials import Trials
from relaybench.fieldwork.movers.mover import Mover
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.fieldwork.session import open_session
from relaybench.files.disk import read_bytes, write_text
from relaybench.files.experiment import Experiment, write_results, write_series
from relaybench.workflows.inputs import File, load_model, load_site, load_testbed
from relaybench.workflows.outputs import check_outputs
from sitemodel.errors import InputError
from sitemodel.experiment import Trial
from sitemodel.links.model import LinkModel
from sitemodel.site import Site

_FILE_BYTES = 20_000


def experiment(
    site: Site | File | None,
    testbed: Testbed | File,
    *,
    relays: int | None = None,
    method: str = "auto",
    distances_m: Sequence[float] = (),
    attenuations_db: Sequence[float] = (),
    gains_db: Sequence[float] = (),
    model: LinkModel | File | None = None,
    file: bytes | File | None = None,
    radios: Sequence[str] = (),
    store: File | None = None,
    seed: int = 0,
    resume: bool = False,
    simulate: bool = False,
    mover: Mover | None = None,
    output: File | None = None,
) -> Experiment:
    """The first radio is the base, the last visits the users, and those between them relay.

    The curve is measured over `distances_m`, which by default are found on the way. On a bench it
    is measured over `attenuations_db` or `gains_db`, and the experiment ends there unless `model`
    gives the site's levels. `output` is a folder.
    """
    check_outputs(site, testbed, model, file, store=store, **_files_in(output))
    design = Design(
        site=None if site is None else load_site(site),
        request=Request(goal="satisfaction", method=method, relays=relays, seed=seed),
        distances_m=distances_m,
        attenuations_db=attenuations_db,
        gains_db=gains_db,
        levels=None if model is None else load_model(model),
    )
    data, origin = _data(file, seed), design.site.origin if design.site else None
    folder = None if output is None else Path(output)

    def choose(rig: Rig) -> RadioGroup:
        if design.has_layouts and len(radios or rig.names) < 3:
            raise InputError(f"{rig.testbed.path}: a base, a relay and a user take three radios.")
        return RadioGroup(rig, radios, packets=1)

    def keep(series: Sequence[Trial]) -> None:
        if folder:
            write_series(folder, series, session.group.simulated)

    with open_session(
        load_testbed(testbed),
        choose,
        origin=origin,
        store=store,
        seed=seed,
        resume=resume,
        simulate=simulate,
        mover=mover,
    ) as session:
        name = design.site.name if design.site else "bench"
        run = session.begin(session.header("experiment", name, _job(data)))
        result = run_experiment(design, Trials(session.group, session.mover, run, data, seed), keep)
        run.finish()
    if folder:
        _write(folder, result, design.site)
    return result


def _files_in(output: File | None) -> dict[str, list[Path]]:
    """What an experiment writes in its folder, by kind."""
    names = {
        "folder": [""],
        "transfers": ["transfers.csv"],
        "scores": ["scores.csv"],
        "model": ["model.json"],
        "plan": ["regular.json", "plan.json"],
        "report": ["report.html"],
    }
    if output is None:
        return {}
    return {kind: [Path(output, name) for name in each] for kind, each in names.items()}


def _data(file: bytes | File | None, seed: int) -> bytes:
    if file is None:
        return np.random.default_rng(seed).bytes(_FILE_BYTES)
    if not (data := file if isinstance(file, bytes) else read_bytes(Path(file), "input")):
        raise InputError("The file to send is empty, and so has no rate. Give another.")
    return data


def _job(data: bytes) -> dict[str, Any]:
    """A trial is known by its places, so the site and the plan may change on resuming."""
    return {"file": hashlib.sha256(data).hexdigest()}


def _write(folder: Path, result: Experiment, site: Site | None) -> None:
    from relaybench.reporting.experiment.page import experiment_page

    waveforms = result.comparison.waveforms if result.comparison else {}
    write_results(folder, result.model, result.layouts, waveforms)
    write_text(folder / "report.html", experiment_page(result, site).html())
