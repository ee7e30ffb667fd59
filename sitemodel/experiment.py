"""Results of an experiment on satisfaction (receive ÷ transmit rate) under relay placements."""

from dataclasses import dataclass

from sitemodel.plan import Plan
from sitemodel.quantities import LevelUnit


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One file transfer of the satisfaction experiment: its conditions and its data rates."""

    distance_m: float | None
    """The distance from sender to receiver. None in a bench test, which has no positions."""
    attenuation_db: float | None = None
    tx_gain_db: float | None = None
    modem: str | None = None
    level: float | None
    """The mean received level on the last hop. None if nothing arrived."""
    unit: LevelUnit
    transmit_rate_bps: float
    """The data rate at which the sender transmitted."""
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
    """The satisfaction that the model predicts from the last hop alone, as in planning."""
    measured: float | None
    composed: bool
    """Whether too few radios meant measuring the route in parts and multiplying the results."""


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
