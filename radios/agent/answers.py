"""The answers that are more than a number or a list."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from radios.medium.settings import MediumSettings
from radios.radio import Description
from radios.traffic.rounds import LinkResult
from sitemodel.quantities import DeliveryKind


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


class OwnRound(NamedTuple):
    """A part of a round that a radio ran by itself."""

    outcome: list[int]
    level: list[float | None]
    saturated: list[bool]
    delivery_kind: DeliveryKind
    last_hop: bool

    @classmethod
    def of(cls, result: LinkResult) -> "OwnRound":
        columns = result.outcome.tolist(), result.level.tolist(), result.saturated.tolist()
        return cls(*columns, result.delivery_kind, result.last_hop)

    @staticmethod
    def join(blank: LinkResult, parts: Sequence["OwnRound"]) -> LinkResult:
        return replace(
            blank,
            outcome=np.array([each for part in parts for each in part.outcome], np.int64),
            level=np.array([each for part in parts for each in part.level], float),
            saturated=np.array([each for part in parts for each in part.saturated], bool),
            delivery_kind=parts[0].delivery_kind,
            last_hop=parts[0].last_hop,
        )
