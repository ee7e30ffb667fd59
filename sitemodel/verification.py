"""What was found when a plan's links were measured."""

from dataclasses import dataclass
from typing import Literal, get_args

from sitemodel.quantities import DeliveryKind, LevelUnit

Verdict = Literal["pass", "marginal", "fail", "not measured"]
WORST_FIRST: tuple[Verdict, ...] = ("fail", "not measured", "marginal", "pass")
ELSEWHERE = "readings taken elsewhere"
"""A reason for which a link is not measured."""
Cause = Literal[
    "dead node",
    "weak antenna",
    "weak transmitter",
    "weak receiver",
    "obstructed path",
    "interference",
    "model off",
    "thin margin",
]


@dataclass(frozen=True, kw_only=True)
class Direction:
    """One way along a link."""

    sent: int
    received: int
    measured: float | None = None
    """The mean level of the packets that arrived, with both corrections added."""
    error_db: float | None = None
    tx_power_dbm: float | None = None
    """What it was really sent with, if that was recorded."""
    saturated: bool = False
    power_correction_db: float = 0.0
    """What was added to bring the level to the planned power."""
    gain_correction_db: float = 0.0
    """What was added to bring it to the planned antennas."""
    delivery_kind: DeliveryKind = "raw"

    @property
    def correction_db(self) -> float:
        return self.power_correction_db + self.gain_correction_db

    @property
    def level_power_dbm(self) -> float | None:
        """The power for which `measured` holds, if that is known."""
        return None if self.tx_power_dbm is None else self.tx_power_dbm + self.power_correction_db

    @property
    def delivery(self) -> float:
        return self.received / self.sent


@dataclass(frozen=True, kw_only=True)
class VerifiedLink:
    """Levels are in the verification's unit, and are those of the direction that decided."""

    tx: str
    rx: str
    verdict: Verdict
    """Is the link good enough?"""
    reason: str = ""
    """Why it does not pass, unless its level or its silence is the reason."""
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
    stand_in: bool = False
    """A carried radio stood at one end or both, so the installed ones were not tested."""
    earlier_packets: int = 0
    """Packets of earlier occasions, which were not judged."""
    drift_db: float | None = None
    """In a repeated verification, how far `measured` has moved since it was first heard."""
    forward: Direction | None = None
    """From `tx` to `rx`."""
    reverse: Direction | None = None

    @property
    def name(self) -> str:
        return f"{self.tx} - {self.rx}"

    @property
    def ways(self) -> tuple[Direction, ...]:
        """The directions that were measured."""
        return tuple(way for way in (self.forward, self.reverse) if way)

    @property
    def margin_db(self) -> float | None:
        if self.measured is None or self.threshold is None:
            return None
        return self.measured - self.threshold


@dataclass(frozen=True, kw_only=True)
class Installation:
    """What stands at a node of the plan. What is None is unknown, or as planned."""

    id: str
    radio: str | None = None
    """Its name in the testbed, or in a measurement file."""
    address: str | None = None
    """Sixteen hexadecimal digits."""
    x_m: float | None = None
    y_m: float | None = None
    height_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class RouteCheck:
    """A small file sent along a node's route, with lost chunks sent again."""

    nodes: tuple[str, ...]
    verdict: Verdict
    """`pass` if the file arrived intact."""
    satisfaction: float | None = None
    """The percentage of the packets sent that reached the far end."""
    receive_rate_bps: float | None = None
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    cause: Cause
    confidence: float
    """The chance that this is the cause, rather than another or mere bad luck."""
    node: str | None = None
    links: tuple[tuple[str, str], ...] = ()
    """The links that it explains."""
    loss_db: float | None = None
    """What it costs each of them. Negative if they are better than predicted."""
    evidence: str = ""
    advice: str = ""


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """One pass of a repeated verification."""

    elapsed_s: float
    passed: bool
    measured: tuple[float | None, ...]
    """One for each link, in order."""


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
    min_delivery: float | None = None
    """The least delivery that passed. None in a file from before delivery was judged."""
    users: UserCounts
    links: tuple[VerifiedLink, ...]
    routes: tuple[RouteCheck, ...] = ()
    route_gaps: tuple[str, ...] = ()
    """The parts of the plan's routes that are not among its links. With any, it cannot pass."""
    diagnoses: tuple[Diagnosis, ...] = ()
    installed: tuple[Installation, ...] = ()
    radio_failures: tuple[str, ...] = ()
    """Why radios of the testbed were out of action. Their links are not measured."""
    history: tuple[Snapshot, ...] = ()
    """Of a repeated verification, oldest first. The last is this one."""

    @property
    def passed(self) -> bool:
        broken = any(route.verdict == "fail" for route in self.routes)
        complete = not self.route_gaps and not self.users.unmeasured
        return all(link.verdict == "pass" for link in self.links) and complete and not broken

    def count(self, verdict: Verdict) -> int:
        return sum(link.verdict == verdict for link in self.links)

    @property
    def counts(self) -> dict[Verdict, int]:
        return {verdict: self.count(verdict) for verdict in get_args(Verdict)}
