"""model.json."""

from pathlib import Path
from typing import Annotated, Any

import pydantic

from relaybench.files.documents import read_json, stamped, write_json
from relaybench.files.schema import parse, plain
from sitemodel.arrays import IntArray
from sitemodel.errors import InputError
from sitemodel.links.exponent import ExponentMap, LogDistance
from sitemodel.links.field import Field
from sitemodel.links.kernel import COMPONENTS
from sitemodel.links.kinds import StoredModel
from sitemodel.links.known import KnownLinks, MeasuredLinks
from sitemodel.links.model import LinkModel

_ANY_KIND = Annotated[StoredModel, pydantic.Field(discriminator="kind")]


def read_model(path: Path) -> LinkModel:
    document = read_json(path, "model")
    if "kind" not in document:
        raise InputError(f"{path}: not a model file: it has no 'kind'. `relaybench fit` makes one.")
    model: LinkModel = parse(_ANY_KIND, document, str(path), strict_keys=False)
    if not _fits_together(model):
        raise InputError(f"{path}: its lists do not match each other. Run `relaybench fit` again.")
    if "measured_links" not in document:
        return model
    links = parse(MeasuredLinks, document["measured_links"], str(path))
    offset_db = parse(float, document.get("offset_db", 0.0), f"{path}, offset_db")
    return KnownLinks.with_links(model, links, offset_db)


def write_model(path: Path, model: LinkModel) -> None:
    write_json(path, model_document(model))


def model_document(model: LinkModel) -> dict[str, Any]:
    if isinstance(model, KnownLinks):
        document = plain(model.model) | {"measured_links": plain(model.links)}
        document["offset_db"] = model.offset_db
    else:
        document = plain(model)
    return stamped("model", {"kind": document.pop("kind"), **document})


def _fits_together(model: LinkModel) -> bool:
    """Compiled loops index these arrays unchecked, so a damaged file must stop here."""
    if isinstance(model, Field):
        return _fits_together(model.trend) and _field_fits_together(model)
    if not isinstance(model, LogDistance):
        return True
    columns = 2 + sum(term.weights.size for term in model.terms)
    if isinstance(model, ExponentMap):
        values, zones = model.exponents.values, model.zones
        if values.ndim != 2 or not values.size:
            return False
        if zones is not None:
            columns += zones.crossed.size
            if zones.of_cell.shape != values.shape or not _within(
                zones.of_cell, zones.crossed.size
            ):
                return False
    radios = (model.senders, model.receivers)
    named = all(each.names.shape == each.offset_db.shape == each.sigma_db.shape for each in radios)
    return named and model.covariance.shape == (columns, columns)


def _field_fits_together(model: Field) -> bool:
    surveyed, basis, anchors = model.surveyed, model.basis, model.anchors
    links = surveyed.own_db.size
    shapes = (
        (model.kernel.variances, (COMPONENTS,)),
        (surveyed.ends_m, (links, 4)),
        (surveyed.sigma_db, (links,)),
        (basis.weights, (basis.links.size,)),
        (anchors.noise, (anchors.links.size,)),
        (anchors.design, (anchors.links.size, len(model.trend.covariance))),
    )
    indexed = _within(basis.links, links) and _within(anchors.links, links)
    return indexed and all(array.shape == shape for array, shape in shapes)


def _within(indices: IntArray, count: int) -> bool:
    return bool(indices.size and 0 <= indices.min() <= indices.max() < count)
