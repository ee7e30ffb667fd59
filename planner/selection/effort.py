"""What a method over an instance is given besides the instance, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from planner.deadline import Deadline
from planner.selection.instance import Instance
from sitemodel.arrays import IntArray


@dataclass(frozen=True)
class Effort:
    seed: int = 0
    iterations: int | None = None
    deadline: Deadline = field(default_factory=Deadline)
    prove: bool = True
    """False where a bound on these places would say nothing about the site."""

    def shortened(self, share: float) -> "Effort":
        return replace(self, deadline=self.deadline.part(share))


class Solution(NamedTuple):
    choice: IntArray
    bound: float | None = None


Chooser = Callable[[Instance, Effort], Solution]
