"""Which of a file's shapes are the site's outline, obstacles, bases, users or candidates."""

import logging
from pathlib import Path

from relaybench.files.gis.feature import Feature
from relaybench.files.tables.units import words
from sitemodel.errors import InputError

_log = logging.getLogger(__name__)

_POINT_ROLES = {
    "bases": "base gateway sink coordinator",
    "users": "user sensor client",
    "candidates": "candidate pole mast",
    "existing": "existing relay repeater",
}
_SHAPE_ROLES = {
    "polygon": "area outline boundary site",
    "obstacles": "obstacle building",
    "forbidden": "forbidden keepout",
}
_TAKE_THE_UNLABELLED = ("users", "obstacles")
_KEYS = ("role", "kind", "type")


def role_of(feature: Feature) -> str | None:
    """Return the site key, such as "bases", that a feature's properties, folder or name imply."""
    roles = _POINT_ROLES if feature.kind == "Point" else _SHAPE_ROLES
    for label in (*map(feature.stated.get, _KEYS), feature.folder, feature.name):
        first = "".join(words(str(label or ""))[:1]).rstrip("0123456789").removesuffix("s")
        if found := [role for role, names in roles.items() if first in names.split()]:
            return found[0]
    return None


def select(features: list[Feature], key: str, path: Path) -> list[Feature]:
    """Return the features for a site key: those labelled for it, or else the unlabelled."""
    points = [feature for feature in features if feature.kind == "Point"]
    fitting, noun = (_shapes(features), "polygons") if key in _SHAPE_ROLES else (points, "points")
    if not fitting:
        raise InputError(f"{path}: it holds no {noun}, which '{key}' needs. Name another file.")
    roles = [role_of(feature) for feature in fitting]
    wanted = {key} if key in roles and key not in _TAKE_THE_UNLABELLED else {key, None}
    chosen = [each for each, role in zip(fitting, roles, strict=True) if role in wanted]
    if not chosen or key == "points" or (key == "candidates" and {key, None}.issuperset(roles)):
        return fitting
    if None in roles and len(chosen) < len(fitting):
        told = "%s: by their labels, %d of its %d %s are taken for '%s'."
        _log.info(told, path, len(chosen), len(fitting), noun, key)
    return chosen


def _shapes(features: list[Feature]) -> list[Feature]:
    """Return the polygons or, failing those, lines that may have been walked around an area."""
    polygons = [feature for feature in features if feature.kind == "Polygon"]
    lines = [each for each in features if each.kind == "LineString"]
    return polygons or [line for line in lines if len(line.geometry.coords) > 2]
