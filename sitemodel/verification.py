"""What was found when a plan's links were measured."""

from dataclasses import dataclass
from typing import Literal, get_args

from sitemodel.quantities import LevelUnit

Verdict = Literal["pass", "marginal", "fail", "not measured"]


@dataclass(frozen=True, kw_only=True)
class VerifiedLink:
    """Levels are in the verification's unit, and are those of the direction that decided."""

    tx: str
    rx: str
    verdict: Verdict
    """Is the link good enough?"""
    deviates: bool = False
    """Is it farther from its prediction than the model's uncertainty explains?"""
    predicted: float | None = None
    measured: float | None = None
    threshold: float | None = None
    link_sigma_db: float | None = None
    error_db: float | None = None
    """Half the width of the 95 % interval around `measured`."""
    sent: int = 0
    received: int = 0
    """Like `sent`, over both directions."""
    directions: int = 0
    """How many of the two were measured."""


@dataclass(frozen=True, kw_only=True)
class UserCounts:
    """The site's listed users, each counted by the worst link of its route."""

    served: int = 0
    marginal: int = 0
    unserved: int = 0
    """Cut off by a failed link, or never in the plan."""
    unmeasured: int = 0


@dataclass(frozen=True, kw_only=True)
class Verification:
    plan_fingerprint: str
    """Of the plan that was verified, so that a later plan is not shown with these verdicts."""
    source: str
    simulated: bool
    unit: LevelUnit = "dBm"
    users: UserCounts
    links: tuple[VerifiedLink, ...]

    @property
    def passed(self) -> bool:
        return all(link.verdict == "pass" for link in self.links)

    def count(self, verdict: Verdict) -> int:
        return sum(link.verdict == verdict for link in self.links)

    @property
    def counts(self) -> dict[Verdict, int]:
        return {verdict: self.count(verdict) for verdict in get_args(Verdict)}
