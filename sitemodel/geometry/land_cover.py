"""A land-cover raster: the class of what grows or stands on each cell of ground."""

from dataclasses import dataclass

from sitemodel.arrays import IntArray, StrArray
from sitemodel.geometry.area import Bounds


@dataclass(frozen=True, eq=False)
class LandCover:
    bounds: Bounds
    classes: IntArray
    """Each cell's index into `names`. The cells tile `bounds`, with the first row northernmost."""
    names: StrArray
