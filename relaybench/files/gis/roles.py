"""Which of a file's shapes are the site's outline, obstacles, bases, users or candidates."""

import logging
from collections.abc import Iterable, Mapping
from itertools import compress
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
ROLE_KEYS = ("role", "node_role", "kind", "type", "node_type", "device_type")


def role_of(feature: Feature) -> str | None:
    """Return the site key, such as "bases", that a feature's properties, folder or name imply."""
    labels = (*map(feature.stated.get, ROLE_KEYS), feature.folder, feature.name)
    return role_among(labels, _POINT_ROLES if feature.kind == "Point" else _SHAPE_ROLES)


def role_among(labels: Iterable[object], roles: Mapping[str, str] = _POINT_ROLES) -> str | None:
    """Return the site key implied by the first word of the first label that implies any."""
    for label in labels:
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
    return list(compress(fitting, taken_for(key, list(map(role_of, fitting)), path, noun)))


def taken_for(key: str, roles: list[str | None], path: Path, noun: str) -> list[bool]:
    """Mark the roles that a site key takes: its own, or else the unlabelled, or else all."""
    wanted = {key} if key in roles and key not in _TAKE_THE_UNLABELLED else {key, None}
    taken = [role in wanted for role in roles]
    if key == "points" or (key == "candidates" and {key, None}.issuperset(roles)):
        return [True] * len(roles)
    if not any(taken):
        _log.warning("%s: none of its %s is labelled for '%s', so all are taken.", path, noun, key)
        return [True] * len(roles)
    if not all(taken) and (None in roles or noun == "rows"):
        told = "%s: by their labels, %d of its %d %s are taken for '%s'."
        _log.info(told, path, sum(taken), len(roles), noun, key)
    return taken


def _shapes(features: list[Feature]) -> list[Feature]:
    """Return the polygons or, failing those, lines that may have been walked around an area."""
    polygons = [feature for feature in features if feature.kind == "Polygon"]
    lines = [each for each in features if each.kind == "LineString"]
    return polygons or [line for line in lines if len(line.geometry.coords) > 2]
