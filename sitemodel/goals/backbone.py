"""The site's `[backbone]` table."""

from dataclasses import dataclass

from sitemodel.quantities import Count, Positive


@dataclass(frozen=True, kw_only=True)
class BackboneSettings:
    access_points: Count = 1
    raster_m: Positive = 5.0
