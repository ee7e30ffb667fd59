"""Treating one GIS file as a whole site, and writing the equivalent site.toml."""

import os
from pathlib import Path
from typing import Any

from relaybench.files.disk import write_text
from relaybench.files.documents import compact_json
from relaybench.files.gis.formats import read_features
from relaybench.files.gis.roles import role_of
from sitemodel.errors import InputError

_NODE_KEYS = ("bases", "users", "candidates", "existing")


def site_document(path: Path) -> dict[str, Any]:
    """Return site.toml content whose area and node keys refer to this GIS file for their shapes."""
    features = read_features(path)
    points = {role_of(each) or "users" for each in features if each.kind == "Point"}
    shapes = [role_of(each) for each in features if each.kind == "Polygon"]
    if not {"polygon", None}.intersection(shapes):
        raise InputError(
            f"{path}: no polygon outlines the site. Draw one, or write a site.toml with an [area] "
            f'and users = "{path.name}".'
        )
    spare = shapes.count(None) > ("polygon" not in shapes)
    area = ["polygon", *["obstacles"] * (spare or "obstacles" in shapes)]
    area += ["forbidden"] * ("forbidden" in shapes)
    return {
        "name": path.stem,
        "area": dict.fromkeys(area, path.name),
        "nodes": {key: path.name for key in _NODE_KEYS if key in points},
    }


def write_site_toml(path: Path, source: Path) -> None:
    """Write a site.toml that refers to the GIS file, where the shapes can still be edited."""
    document = site_document(source)
    relative = compact_json(Path(os.path.relpath(source, path.parent)).as_posix())
    lines = [f"name = {compact_json(document.pop('name'))}"]
    for table, keys in document.items():
        lines += ["", f"[{table}]", *(f"{key} = {relative}" for key in keys)]
    write_text(path, "\n".join(lines) + "\n")
