"""A sweep as its file describes it, with the grid laid out."""

from dataclasses import dataclass

from relaybench.sweeps.trials import PlanningTrial


@dataclass(frozen=True, kw_only=True)
class Study:
    title: str
    goal: str
    measures: tuple[str, ...]
    """The columns to compare and draw."""
    trials: tuple[PlanningTrial, ...]
    """In the order of the table."""

    @property
    def axes(self) -> list[str]:
        """The columns that tell apart the points at which methods are compared."""
        parameters = dict.fromkeys(name for trial in self.trials for name in trial.parameters)
        return ["site", *parameters, "relays"]
