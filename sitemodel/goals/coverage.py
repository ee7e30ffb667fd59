"""The site's `[coverage]` table."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Gt, Le

from sitemodel.quantities import Count, Positive


@dataclass(frozen=True, kw_only=True)
class CoverageSettings:
    """The sensors to lay on a lattice once the relays stand."""

    sensors: Count
    sensing_radius_m: Positive
    spacings: Annotated[int, Ge(1), Le(100)] = 6
    """The number of lattice spacings to try, from √3 to 2 times the sensing radius."""
    same_count: bool = False
    """Compare the spacings with the number of sensors that the sparsest of them takes."""
    sensed_percent: Annotated[float, Gt(0), Le(100)] | None = None
    """Use the fewest sensors that sense this much of the area."""
