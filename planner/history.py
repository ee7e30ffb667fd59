"""A planning method's progress, iteration by iteration."""

import math
from collections.abc import Callable


class History:
    """Collects the score of the plan that a method would return if it stopped at each iteration."""

    def __init__(self, wanted: bool = False, show: Callable[[float], None] | None = None) -> None:
        self.show = show or (lambda score: None)
        """Tells a waiting user of the best score so far."""
        self.wanted = wanted
        """If False, nothing is kept, so a method need not compute a score only to record it."""
        self._scores: dict[int, float] = {}
        self._done = 0

    def record(self, score: float, iterations: int = 1) -> None:
        """Record the score after `iterations` more iterations. Give 0 for a starting point."""
        self.show(score)
        if self.wanted:
            self._done += int(iterations)
            self._scores[self._done] = round(float(score), 9)

    def ending_at(self, score: float) -> tuple[tuple[int, float], ...]:
        """The pairs of iteration and score, with one more if finishing the plan changed it."""
        if not math.isclose(self._scores.get(self._done, math.nan), score):
            self.record(score)
        return tuple(self._scores.items())
