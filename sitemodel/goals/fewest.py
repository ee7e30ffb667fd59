"""The site's `[fewest]` table."""

from dataclasses import dataclass

from sitemodel.quantities import Count


@dataclass(frozen=True, kw_only=True)
class FewestSettings:
    load_limit: Count | None = None
    """Users per relay."""
