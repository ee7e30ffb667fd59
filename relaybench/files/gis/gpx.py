"""GPX 1.0 and 1.1, by gpxpy. GPX has no polygons, so a closed route or track stands for one."""

from collections.abc import Iterable, Sequence
from datetime import UTC
from pathlib import Path
from typing import Any

import gpxpy
import numpy as np
import shapely
from gpxpy.gpx import GPX, GPXException, GPXRoute, GPXRoutePoint, GPXWaypoint

from relaybench.files.disk import read_bytes, write_text
from relaybench.files.gis.feature import Feature, degrees_of, require_on_globe
from relaybench.files.gis.markup import as_xml_text, xml_source
from relaybench.files.tables.labelled import described_reading
from sitemodel.arrays import FloatArray
from sitemodel.errors import InputError

_BETWEEN_FACTS = "; "


def read_gpx(path: Path) -> list[Feature]:
    gpx = _parsed(path)
    features = [_feature(point, [point]) for point in gpx.waypoints]
    features += [_feature(route, route.points) for route in gpx.routes if len(route.points) > 1]
    for track in gpx.tracks:
        points = [point for segment in track.segments for point in segment.points]
        features += [_feature(track, points)] if len(points) > 1 else []
        features += [_feature(point, [point]) for point in points if _reading(point)]
    return features


def read_timed_track(path: Path) -> tuple[FloatArray, FloatArray]:
    """Return the Unix times of a GPX file's timed track points, and their rows of (lat, lon)."""
    rows = np.array(
        [
            (time.replace(tzinfo=time.tzinfo or UTC).timestamp(), point.latitude, point.longitude)
            for point in _parsed(path).walk(only_points=True)
            if (time := point.time)
        ],
        float,
    )
    if not len(rows):
        raise InputError(f"{path}: no point of its tracks has a time. Export the recorded track.")
    require_on_globe(rows[:, :0:-1], path)
    return rows[:, 0], rows[:, 1:]


def write_gpx(path: Path, features: Iterable[Feature], title: str) -> None:
    gpx = GPX()
    gpx.name, gpx.creator = as_xml_text(title), "relaybench"
    for feature in features:
        corners = degrees_of(feature.path).tolist()
        item: Any
        if feature.kind == "Point":
            gpx.waypoints.append(item := GPXWaypoint(*corners[0]))
        else:
            gpx.routes.append(item := GPXRoute())
            item.points = [GPXRoutePoint(*corner) for corner in corners]
        facts = (f"{key}: {as_xml_text(value)}" for key, value in feature.stated.items())
        item.name, item.description = as_xml_text(feature.name), _BETWEEN_FACTS.join(facts)
        item.type = as_xml_text(feature.stated.get("role", "")) or None
    write_text(path, gpx.to_xml("1.1") + "\n")


def _parsed(path: Path) -> GPX:
    try:
        return gpxpy.parse(xml_source(read_bytes(path, "GPX"), path))
    except (GPXException, ValueError) as error:
        raise InputError(f"{path}: not valid GPX: {error}. Export it again.") from None


def _feature(item: Any, points: Sequence[Any]) -> Feature:
    corners = [(point.longitude, point.latitude) for point in points]
    closed = len(corners) > 3 and corners[0] == corners[-1]
    kind = shapely.Point if len(corners) == 1 else shapely.Polygon if closed else shapely.LineString
    facts = (fact.partition(": ") for fact in (item.description or "").split(_BETWEEN_FACTS))
    properties = {key.lower(): value for key, _, value in facts if value and key.isidentifier()}
    properties |= _reading(item) if len(corners) == 1 else {}
    return Feature((item.name or "").strip(), kind(corners), {"type": item.type, **properties})


def _reading(point: Any) -> dict[str, str]:
    """Return the values that a point's texts give, if a level is among them."""
    values = described_reading(point.name, point.description, point.comment)
    return {"time": point.time.isoformat(), **values} if values and point.time else values
