"""The site's `[fewest]` table."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Le

from sitemodel.quantities import Count


@dataclass(frozen=True, kw_only=True)
class FewestSettings:
    load_limit: Count | None = None
    """The most users that one relay may serve."""
    paths: Annotated[Count, Le(3)] = 2
    """The number of paths that each relay needs to a base, sharing no other relay."""
