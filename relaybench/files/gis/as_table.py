"""Features as the rows of a table, so that their properties are read as any table's columns."""

from pathlib import Path
from typing import Any

from relaybench.files.gis.feature import Feature, degrees_of
from relaybench.files.tables.formulas import as_text
from relaybench.files.tables.table import Table


def feature_table(path: Path, features: list[Feature], *guesses: str) -> Table:
    """Tabulate features' properties, with lat and lon for a point, or both ends for a line."""
    return Table.of_records(path, list(enumerate(map(_record, features), 1)), *guesses)


def measured_features(features: list[Feature]) -> list[Feature]:
    """Return the two-point lines that have properties or, failing those, such points."""
    lines = [each for each in features if each.kind == "LineString" and each.stated]
    links = [line for line in lines if len(line.geometry.coords) == 2]
    return links or [each for each in features if each.kind == "Point" and each.stated]


def _record(feature: Feature) -> dict[str, Any]:
    names = ("lat", "lon") if feature.kind == "Point" else ("tx_lat", "tx_lon", "rx_lat", "rx_lon")
    place = zip(names, degrees_of(feature.geometry).ravel().tolist(), strict=True)
    record = {**feature.stated, "id": feature.name, **dict(place)}
    return {key: _cell(value) for key, value in record.items()}


def _cell(value: object) -> str:
    text = str(value)
    return as_text(text) if text.startswith("'") else text
