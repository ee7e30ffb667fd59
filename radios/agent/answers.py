"""The answers that are more than a number or a list."""

from dataclasses import dataclass

from radios.medium.settings import MediumSettings
from radios.radio import Description


@dataclass(frozen=True, kw_only=True)
class Held:
    description: Description
    carried: bool
    """It exists only on a medium, and the controller carries its packets."""
    runs_rounds: bool
    reports_underruns: bool
    position_m: tuple[float, float] | None
    medium: MediumSettings | None
    """The agent's own, if its testbed describes one."""


@dataclass(frozen=True)
class Taken:
    """Another controller holds the radio."""

    controller: str
    silent_s: float
    remaining_s: float
