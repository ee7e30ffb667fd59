"""The units that a column may be written in, and their conversion to ours."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sitemodel.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Quantity:
    unit: str = ""
    """The unit that values are converted to, as messages show it."""
    factors: Mapping[str, float] = field(default_factory=dict)
    """Each unit's spelling and its size in `unit`; for a power, its size in milliwatts."""
    reaches_thousands: bool = False
    """Whether values can exceed 999. If not, the comma in 1,234 must be a decimal mark."""

    def convert(self, values: FloatArray, unit: str) -> FloatArray:
        factor = self.factors.get(unit, 1.0)
        if self is not POWER:
            return values * factor
        with np.errstate(divide="ignore", invalid="ignore"):
            if unit.startswith("db") or not unit:
                return np.asarray(values + 10 * np.log10(factor))
            return np.where(values > 0, 10 * np.log10(values * factor), np.nan)


def normalised(text: str) -> str:
    """Return text in lower case, without accents, spaces or punctuation, for comparing names."""
    return "".join(words(text))


def words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.replace("%", " percent").casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def _spelt(factors: Mapping[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split()}


_METRES = {
    "m meter meters metre metres metros": 1.0,
    "km kilometers kilometres": 1e3,
    "cm": 1e-2,
    "mm": 1e-3,
    "ft feet foot": 0.3048,
    "in inch inches": 0.0254,
    "yd yds yard yards": 0.9144,
    "mi mile miles": 1609.344,
}
_BITS_A_SECOND = {"bps bits": 1.0, "kbps kbits": 1e3, "mbps mbits": 1e6}

LENGTH = Quantity("metres", _spelt(_METRES), reaches_thousands=True)
HEIGHT = Quantity("metres", LENGTH.factors)
POWER = Quantity("dBm", _spelt({"dbm db mw": 1.0, "dbw w": 1e3}))
FULL_SCALE = Quantity("dBFS", {"dbfs": 1.0})
GAIN = Quantity("dB", _spelt({"db dbi": 1.0}))
FREQUENCY = Quantity("Hz", {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}, reaches_thousands=True)
RATE = Quantity("bit/s", _spelt(_BITS_A_SECOND), reaches_thousands=True)
ANGLE = Quantity("", _spelt({"deg degrees dd wgs84 n e": 1.0, "e7 i": 1e-7}))
COUNT = Quantity(reaches_thousands=True)
WORD = Quantity()
