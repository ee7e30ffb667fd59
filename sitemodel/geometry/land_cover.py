"""What grows or stands on the ground, by class."""

from dataclasses import dataclass

from sitemodel.arrays import IntArray, StrArray
from sitemodel.geometry.area import Bounds


@dataclass(frozen=True, eq=False)
class LandCover:
    bounds: Bounds
    classes: IntArray
    """Indices into `names`, which tile `bounds` with the first row northernmost."""
    names: StrArray
