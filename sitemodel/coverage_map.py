"""What a user would get on each square of a site's ground."""

from dataclasses import dataclass

from sitemodel.arrays import FloatArray
from sitemodel.quantities import LevelUnit


@dataclass(frozen=True, eq=False, kw_only=True)
class CoverageMap:
    """Rows run from the north. A cell outside the free area is NaN, as is a disk's level."""

    west_m: float
    north_m: float
    cell_m: float
    level: FloatArray
    """The mean, in the weaker direction, between a user and the node that serves it best."""
    sigma_db: FloatArray
    chance: FloatArray
    """That the level reaches the users' threshold."""
    margin: FloatArray
    """To spare once the plan's reliability is met: dB, or metres under a disk. Blocked: −inf."""
    threshold: float | None
    unit: LevelUnit
    simulated: bool
