"""The satisfaction experiment: its transfers, and each layout's predicted and measured scores."""

from dataclasses import dataclass

from sitemodel.plan import Plan
from sitemodel.quantities import LevelUnit


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One file transfer."""

    distance_m: float | None
    """Between its two ends. None on a bench."""
    attenuation_db: float | None = None
    tx_gain_db: float | None = None
    modem: str | None = None
    level: float | None
    """The mean on the last hop. None if nothing arrived."""
    unit: LevelUnit
    transmit_rate_bps: float
    """The rate that was offered."""
    receive_rate_bps: float

    @property
    def satisfaction(self) -> float:
        return 100 * self.receive_rate_bps / self.transmit_rate_bps


@dataclass(frozen=True, kw_only=True)
class UserScore:
    user: str
    route: tuple[str, ...]
    """From the base to the user."""
    weight: float
    predicted: float
    """From the curve, for the last hop alone, as a plan is scored."""
    measured: float | None
    composed: bool
    """The route is longer than the radios could span, so its parts' shares were multiplied."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    plan: Plan
    users: tuple[UserScore, ...]

    @property
    def predicted(self) -> float:
        return sum(user.weight * user.predicted for user in self.users)

    @property
    def measured(self) -> float:
        """Over the users that were measured."""
        return sum(user.weight * (user.measured or 0.0) for user in self.users)

    @property
    def not_measured(self) -> int:
        return sum(user.measured is None for user in self.users)
