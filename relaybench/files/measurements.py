"""Measurement tables."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from relaybench.files.disk import read_text
from sitemodel.geometry.origin import Origin
from sitemodel.measurements import Measurements


def read_measurements(path: Path) -> Measurements:
    header, *rows = csv.reader(read_text(path, "measurement").splitlines())
    text = dict(zip(header, zip(*rows, strict=True), strict=True))
    known: dict[str, Any] = {name: text[name] for name in ("tx", "rx") if name in text}
    numbers = {
        name: np.array([float(cell or "nan") for cell in cells])
        for name, cells in text.items()
        if name.endswith(("_m", "_dbm", "_lat", "_lon")) or name in ("sent", "received")
    }
    if "tx_lat" in numbers:
        known["origin"] = origin = Origin(numbers["tx_lat"][0], numbers["tx_lon"][0])
        for end in ("tx", "rx"):
            known[f"{end}_xy_m"] = origin.to_metres(numbers[f"{end}_lat"], numbers[f"{end}_lon"])
    elif "tx_x_m" in numbers:
        for end in ("tx", "rx"):
            known[f"{end}_xy_m"] = np.column_stack([numbers[f"{end}_x_m"], numbers[f"{end}_y_m"]])
    for name in ("tx_power_dbm", "tx_height_m", "rx_height_m", "accuracy_m", "sent", "received"):
        if name in numbers:
            known[name] = numbers[name]
    taped_m = numbers.get("distance_m", np.nan)
    return Measurements.of(numbers["rssi_dbm"], taped_m=taped_m, sources=(str(path),), **known)
