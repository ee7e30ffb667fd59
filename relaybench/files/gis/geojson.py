"""GeoJSON (RFC 7946). The `crs` member of the 2008 form, which QGIS still writes, is honoured."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import shapely
from shapely.geometry import mapping, shape

from relaybench.files.disk import read_text, write_text
from relaybench.files.documents import compact_json
from relaybench.files.gis import antimeridian
from relaybench.files.gis.feature import Feature
from sitemodel.errors import InputError

_MALFORMED = (ValueError, TypeError, KeyError, AttributeError, IndexError, RecursionError)


def read_geojson(path: Path) -> list[Feature]:
    try:
        document = json.loads(read_text(path, "GeoJSON"))
        if not isinstance(document, dict):
            raise ValueError("it is not one JSON object")
        return list(_features(document, _transform(document.get("crs"), path)))
    except (*_MALFORMED, shapely.errors.ShapelyError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: not valid GeoJSON: {cause}. Export it again.") from None


def write_geojson(path: Path, features: Iterable[Feature], title: str) -> None:
    lines = ",\n".join(compact_json(_member(feature)) for feature in features)
    opening = f'{{"type": "FeatureCollection", "name": {compact_json(title)}, "features": ['
    write_text(path, f"{opening}\n{lines}\n]}}\n")


def _features(document: dict[str, Any], transform: Any) -> Iterator[Feature]:
    for member in document["features"] if document["type"] == "FeatureCollection" else [document]:
        outline = member.get("geometry") if member["type"] == "Feature" else member
        if outline is None:
            continue
        geometry = shapely.force_2d(shape(outline))
        if transform:
            geometry = shapely.transform(geometry, transform, interleaved=False)
        properties = {str(k).lower(): v for k, v in (member.get("properties") or {}).items()}
        names = (properties.pop("id", None), properties.pop("name", None), member.get("id"))
        name = next((str(each) for each in names if each is not None), "")
        yield Feature(name, antimeridian.rejoined(geometry), properties)


def _transform(crs: Any, path: Path) -> Any:
    if not crs:
        return None
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    name = crs["properties"]["name"]
    try:
        return Transformer.from_crs(name, "EPSG:4326", always_xy=True).transform
    except ProjError:
        raise InputError(f"{path}: its crs '{name}' is unknown. Save it in WGS 84.") from None


def _member(feature: Feature) -> dict[str, Any]:
    geometry = shapely.orient_polygons(antimeridian.cut(feature.geometry))
    properties = {"id": feature.name, "name": feature.name, **feature.properties}
    if feature.folder:
        properties.setdefault("role", feature.folder)
    return {"type": "Feature", "geometry": mapping(geometry), "properties": properties}
