"""The site's `[plan]` table."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge

from sitemodel.quantities import Count


@dataclass(frozen=True, kw_only=True)
class PlanSettings:
    goal: str = "satisfaction"
    relays: Annotated[int, Ge(0)] | None = None
    """The most relays to use, when the command gives no budget."""
    max_hops: Count | None = None
    """The most links from a relay to its base."""
