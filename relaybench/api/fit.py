"""Measurements to a model."""

from pathlib import Path

from calibration import fitting
from relaybench.api.inputs import File, load_measurements, load_site
from relaybench.files.model import write_model
from sitemodel.links.model import LinkModel
from sitemodel.measurements import Measurements
from sitemodel.site import Site


def fit(
    *inputs: Measurements | File,
    site: Site | File | None = None,
    kind: fitting.Kind = "auto",
    plain: bool = False,
    output: File | None = None,
) -> LinkModel:
    """Fit a link model to run stores and measurement tables. `model.fit` says what was found."""
    ground = None if site is None else load_site(site)
    model = fitting.fit(load_measurements(*inputs), kind=kind, plain=plain, site=ground)
    if output is not None:
        write_model(Path(output), model)
    return model
