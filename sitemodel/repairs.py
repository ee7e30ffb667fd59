"""What a plan remembers of its repairs, so that every later command builds on them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from sitemodel.verification import Cause

XY = tuple[float, float]
XYZ = tuple[float, float, float]
"""East, north, and the height of the antenna."""

WEAK: tuple[Cause, ...] = ("weak antenna", "weak transmitter", "weak receiver")


@dataclass(frozen=True, kw_only=True)
class KnownFault:
    """Of one node, or of the path between two."""

    cause: Cause
    nodes: tuple[str, ...]
    places_m: tuple[XY, ...]
    loss_db: float | None = None


def weak_radio_loss_db(faults: Iterable[KnownFault], node: str) -> float:
    """A weak radio stays weak wherever it is carried. A loss that is found again counts once."""
    return max((f.loss_db or 0.0 for f in faults if f.cause in WEAK and node in f.nodes), default=0)


@dataclass(frozen=True, kw_only=True)
class Change:
    repair: int
    """Which of the plan's repairs made it, from 1."""
    kind: str
    node: str
    instruction: str
    was_m: XY | None = None
    """Where a node that is to be moved or taken down stood."""


@dataclass(frozen=True, kw_only=True)
class LinkFinding:
    """What a verification showed of the link between two places. Levels are in the plan's unit."""

    ends_m: tuple[XYZ, XYZ]
    passed: bool | None
    """None if the link was measured on other masts, and its levels here are inferred from that."""
    levels: tuple[float, float] | None = None
    """As sent from each end, between antennas of 0 dB. None if the plan has no levels."""
    powers_dbm: tuple[float | None, float | None] = (None, None)
    """Of each end, for `levels` and `prior`."""
    sigma_db: float = 0.0
    prior: float | None = None
    """What was predicted of the link before it was first verified."""
    prior_sigma_db: float | None = None


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a plan's verifications showed that its site and its model do not say."""

    offset_db: float = 0.0
    """How far the levels of the deployment lie above the model's, all links alike."""
    links: tuple[LinkFinding, ...] = ()
    """Including links that the plan no longer uses."""
    displaced_m: tuple[tuple[XYZ, XYZ], ...] = ()
    """For each node that was put up away from its place: where it was planned, and where it is."""

    def moved(self, to: Callable[[XY], XY]) -> "Findings":
        """With every position converted by `to`."""

        def both(a: XYZ, b: XYZ) -> tuple[XYZ, XYZ]:
            return (*to(a[:2]), a[2]), (*to(b[:2]), b[2])

        return replace(
            self,
            links=tuple(replace(link, ends_m=both(*link.ends_m)) for link in self.links),
            displaced_m=tuple(both(*pair) for pair in self.displaced_m),
        )
