"""The satisfaction experiment: its transfers, and each layout's predicted and measured scores."""

from dataclasses import dataclass

from sitemodel.plan import Plan
from sitemodel.quantities import LevelUnit


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One file transfer of the satisfaction experiment: its conditions and its data rates."""

    distance_m: float | None
    """The distance from sender to receiver. None on a bench."""
    attenuation_db: float | None = None
    tx_gain_db: float | None = None
    modem: str | None = None
    level: float | None
    """The mean received level on the last hop. None if nothing arrived."""
    unit: LevelUnit
    transmit_rate_bps: float
    """The rate that was offered."""
    receive_rate_bps: float

    @property
    def satisfaction(self) -> float:
        return 100 * self.receive_rate_bps / self.transmit_rate_bps


@dataclass(frozen=True, kw_only=True)
class UserScore:
    """One user's predicted and measured satisfaction, from 0 to 100, under a layout."""

    user: str
    route: tuple[str, ...]
    """The ids of the nodes from the base to the user."""
    weight: float
    predicted: float
    """The satisfaction that the curve gives for the last hop alone, as a plan is scored."""
    measured: float | None
    composed: bool
    """Whether the route was measured in parts, for lack of radios, and their shares multiplied."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A placement of relays, with every user's satisfaction under it."""

    plan: Plan
    users: tuple[UserScore, ...]

    @property
    def predicted(self) -> float:
        return sum(user.weight * user.predicted for user in self.users)

    @property
    def measured(self) -> float:
        """The weighted sum of measured satisfaction, in which an unmeasured user counts as 0."""
        return sum(user.weight * (user.measured or 0.0) for user in self.users)

    @property
    def not_measured(self) -> int:
        return sum(user.measured is None for user in self.users)
