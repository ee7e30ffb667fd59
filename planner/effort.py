"""A search's budget: how long it runs, and in how many threads."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from planner.deadline import Deadline
from planner.history import History
from planner.task import Task
from sitemodel.progress import advance

_MORE_WITH_A_TIME_LIMIT = 20
_FEWEST_STEPS = 3_000
"""A floor on a search's steps: a few milliseconds' work. Fewer would hardly improve its start."""


@dataclass(frozen=True)
class Effort:
    """A search's budget: a fixed count of iterations, a deadline or neither, with its seed."""

    seed: int
    iterations: int | None
    deadline: Deadline
    prove: bool
    """Whether to seek a proof of optimality, which is pointless if the places are only a grid."""
    parameters: Mapping[str, Any]
    history: History

    @classmethod
    def of(cls, task: Task) -> "Effort":
        asked, prove = task.request, task.candidates is not None
        return cls(
            asked.seed, asked.iterations, task.deadline, prove, asked.parameters, task.history
        )

    def unrecorded(self) -> "Effort":
        """The same budget, for a step whose progress is no part of the method's history."""
        return replace(self, history=History())

    def shortened(self, share: float) -> "Effort":
        """The same budget, with only this share of the time that is left."""
        return replace(self, deadline=self.deadline.part(share))

    def steps(self, usual: int) -> int:
        """The steps to run: the requested count, else `usual`, or many more under a time limit."""
        if self.iterations is not None:
            return max(self.iterations, _FEWEST_STEPS)
        return usual * _MORE_WITH_A_TIME_LIMIT if self.deadline.limited else usual

    @property
    def workers(self) -> int:
        """How many searches run in parallel. It ignores the cores, so that all machines agree."""
        return 2 if self.iterations is None else 1

    def schedule(self, rounds: int, share: float) -> Iterator[float]:
        """Yield annealing progress from 0 to 1, skipping ahead to fit `share` of the time left."""
        deadline, progress = self.deadline, 0.0
        left_s = deadline.remaining_s
        while progress < 1 - 1e-9 and not deadline.expired():
            advance(progress, 1)
            yield progress
            progress += 1 / rounds
            spent = (1 - deadline.remaining_s / left_s) / share if deadline.limited else 0
            if spent > progress:
                progress, deadline.cut_short = spent, True
