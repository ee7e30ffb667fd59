"""The site's `[coverage]` table."""

from dataclasses import dataclass

from sitemodel.quantities import Count, Positive


@dataclass(frozen=True, kw_only=True)
class CoverageSettings:
    """The sensors to lay on a lattice once the relays stand."""

    sensors: Count
    sensing_radius_m: Positive
