"""model.json."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from relaybench.files.documents import read_json, stamped, write_json
from relaybench.files.schema import parse, plain
from sitemodel.errors import InputError
from sitemodel.links.kinds import StoredModel
from sitemodel.links.known import KnownLinks, MeasuredLinks
from sitemodel.links.model import LinkModel

_ANY_KIND = Annotated[StoredModel, Field(discriminator="kind")]


def read_model(path: Path) -> LinkModel:
    document = read_json(path, "model")
    if "kind" not in document:
        raise InputError(f"{path}: not a model file: it has no 'kind'. `relaybench fit` makes one.")
    model: LinkModel = parse(_ANY_KIND, document, str(path), strict_keys=False)
    if "measured_links" not in document:
        return model
    return KnownLinks.over(model, parse(MeasuredLinks, document["measured_links"], str(path)))


def write_model(path: Path, model: LinkModel) -> None:
    if isinstance(model, KnownLinks):
        document = plain(model.model) | {"measured_links": plain(model.links)}
    else:
        document = plain(model)
    write_json(path, stamped("model", {"kind": document.pop("kind"), **document}))
