"""A parsed sweep file, with its grid expanded into a list of trials."""

from dataclasses import dataclass

from relaybench.sweeps.trials import PlanningTrial


@dataclass(frozen=True, kw_only=True)
class Study:
    title: str
    goal: str
    measures: tuple[str, ...]
    """The columns to compare and draw."""
    trials: tuple[PlanningTrial, ...]
    """Every planning run, in the order of the results table."""

    @property
    def axes(self) -> list[str]:
        """The columns that identify a grid point: the site, its parameters and the relay count."""
        parameters = dict.fromkeys(name for trial in self.trials for name in trial.parameters)
        return ["site", *parameters, "relays"]
