"""The site's `[backbone]` table."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Le

from sitemodel.quantities import Count, Positive, Power, Spread


@dataclass(frozen=True, kw_only=True)
class BackboneSettings:
    access_points: Count = 1
    raster_m: Positive = 5.0
    exact_access_points: bool = False
    """Solve for the access points exactly, whatever the method and however long it takes."""
    layers: Annotated[Count, Le(10)] = 1
    """The number of layers of nodes. All but the first are backups, asleep until a node fails."""
    min_power_dbm: Power | None = None
    """No node sends below this. The top power is the site's relay power."""
    spare_db: Spread = 3.0
    """The margin that is kept above the threshold when a node's power is lowered."""
    power_levels_dbm: tuple[Power, ...] = ()
    """The powers that the radio can be set to, if the model does not know them."""
