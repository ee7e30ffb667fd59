"""What a plan remembers of its repairs, so that the next one does not undo them."""

from dataclasses import dataclass

from sitemodel.verification import Cause

XY = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class KnownFault:
    """Of one node, or of the path between two."""

    cause: Cause
    nodes: tuple[str, ...]
    places_m: tuple[XY, ...]
    loss_db: float | None = None


@dataclass(frozen=True, kw_only=True)
class Change:
    repair: int
    """Which of the plan's repairs made it, from 1."""
    kind: str
    node: str
    instruction: str
    was_m: XY | None = None
    """Where a node that is to be moved or taken down stood."""
