"""What a user would get on each square of a site's ground."""

from dataclasses import dataclass

from sitemodel.arrays import BoolArray, FloatArray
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
    served: BoolArray
    """By the rule that the plan was made to."""
    threshold: float | None
    unit: LevelUnit
    simulated: bool
