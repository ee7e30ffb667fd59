"""The settings of `[plan]` and of the built-in goals. Each class is one table of site.toml."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Gt, Le, Lt

from sitemodel.quantities import (
    Count,
    Exponent,
    Frequency,
    NonNegative,
    Positive,
    Power,
    Routing,
    Spread,
)


@dataclass(frozen=True, kw_only=True)
class PlanSettings:
    goal: str = "satisfaction"
    relays: Annotated[int, Ge(0)] | None = None
    """The most relays to use, unless the command gives `--relays`."""
    max_hops: Count | None = None
    """The most links from a relay to its base."""
    routing: Routing = "fixed"
    availability: Annotated[float, Gt(0), Lt(1)] | None = None
    """Promise only the users who are at least this likely to be connected."""


@dataclass(frozen=True, kw_only=True)
class CoverageSettings:
    """The `[coverage]` table: sensors to lay on a regular lattice once the relays are placed."""

    sensors: Count
    sensing_radius_m: Positive
    spacings: Annotated[int, Ge(1), Le(100)] = 6
    """How many distances between sensors to try, from √3 to 2 times the sensing radius."""
    same_count: bool = False
    """Give every sensor lattice that is tried as many sensors as the sparsest one holds."""
    sensed_percent: Annotated[float, Gt(0), Le(100)] | None = None
    """Use the fewest sensors that sense this much of the area."""


@dataclass(frozen=True, kw_only=True)
class FewestSettings:
    load_limit: Count | None = None
    """The most users that one relay may serve."""
    paths: Annotated[Count, Le(3)] = 2
    """The number of paths that each relay needs to a base, sharing no other relay."""


@dataclass(frozen=True, kw_only=True)
class BackboneSettings:
    access_points: Count = 1
    raster_m: Positive = 5.0
    exact_access_points: bool = False
    """Choose which nodes are wired access points by an exact solver, however long it takes."""
    layers: Annotated[Count, Le(10)] = 1
    """How many full sets of nodes to place. All but the first sleep until a node fails."""
    min_power_dbm: Power | None = None
    """No node sends below this. The top power is the site's relay power."""
    spare_db: Spread = 3.0
    """The margin that is kept above the threshold when a node's power is lowered."""
    power_levels_dbm: tuple[Power, ...] = ()
    """The powers that the radio can be set to, if the model does not know them."""


@dataclass(frozen=True, kw_only=True)
class LifetimeSettings:
    user_power_w: Positive = 0.01
    electronics_w: Positive = 0.0253
    battery_j: Positive = 5e-5
    packet_bits: Count = 80
    rate_bps: Positive = 11e6
    noise_w: Positive = 2.15e-10
    frequency_hz: Frequency = 2.4e9
    exponent: Exponent = 2.0
    min_power_w: NonNegative = 0.0
    max_power_w: Positive | None = None
    """The highest transmit power of a relay, as `min_power_w` is the lowest."""
    starts: Count | None = None
    """How many starting placements the `wcbip` search tries. Default: 10, fewer on large sites."""
