"""A raster of the signal that a user would get at each place on a site."""

from dataclasses import dataclass

from sitemodel.arrays import FloatArray
from sitemodel.quantities import LevelUnit


@dataclass(frozen=True, eq=False, kw_only=True)
class CoverageMap:
    """A grid whose rows run from the north. Cells in obstacles or off the site are NaN."""

    west_m: float
    north_m: float
    cell_m: float
    level: FloatArray
    """The mean level to or from the best node, whichever is weaker. NaN under a disk model."""
    sigma_db: FloatArray
    chance: FloatArray
    """The probability that the level reaches the users' threshold."""
    margin: FloatArray
    """The margin at the plan's reliability: in dB, or metres for a disk model. −inf if blocked."""
    threshold: float | None
    unit: LevelUnit
    simulated: bool
