"""One run of a sweep. It holds all that it needs, so a worker shares no files with the others."""

import hashlib
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from planner.request import Request
from planner.solving import evaluate, solve
from relaybench.sweeps.generators import Generator
from sitemodel.errors import InfeasibleError, RelaybenchError
from sitemodel.links.model import LinkModel
from sitemodel.site import Site

Row = dict[str, Any]
_PLAN_SCORES = "expected", "connected_probability", "scheduled_packets"
"""The scores that are read from the plan. The others are computed by `evaluate`."""
_WARM_UP_S = 1.0
_warm: set[tuple[str | None, str]] = set()


@dataclass(frozen=True, kw_only=True)
class PlanningTrial:
    site: str
    """The site's name in the results table."""
    parameters: Mapping[str, Any]
    source: Site | Generator
    model: LinkModel | None
    request: Request
    fingerprint: str
    """A fingerprint of the site and the model."""

    @property
    def key(self) -> str:
        """A hash of the trial's inputs, equal for two trials that would give the same result."""
        return hashlib.sha256(f"{self.fingerprint} {self.request}".encode()).hexdigest()[:24]

    @property
    def labels(self) -> Row:
        asked = {name: getattr(self.request, name) for name in ("goal", "relays", "method", "seed")}
        return {"site": self.site, **self.parameters, **asked}


def run_trial(trial: PlanningTrial) -> tuple[str, Row]:
    """Plan one trial, and return its key and its row of results, even if planning failed."""
    site = trial.source if isinstance(trial.source, Site) else trial.source.site(trial.request.seed)
    started_s = time.perf_counter()
    try:
        outcome = _planned(site, trial)
    except InfeasibleError as error:
        outcome = {"status": "infeasible", "note": str(error)}
    except Exception as error:  # a bug in one method must not cost the rest of a night's sweep
        note = str(error) if isinstance(error, RelaybenchError) else repr(error)
        outcome = {"status": "error", "note": note}
    return trial.key, {"seconds": round(time.perf_counter() - started_s, 3), **outcome}


def _planned(site: Site, trial: PlanningTrial) -> Row:
    _warm_up(site, trial)
    started_s = time.perf_counter()
    plan = solve(site, trial.model, trial.request)
    seconds = round(time.perf_counter() - started_s, 3)
    figures = {name: float(x) for name, x in evaluate(site, plan, trial.model).figures.items()}
    return {
        "status": "ok",
        "objective": plan.objective,
        "bound": plan.bound,
        **figures,
        **{name: x for name in _PLAN_SCORES if (x := getattr(plan, name)) is not None},
        "time_limited": plan.time_limited,
        "seconds": seconds,
    }


def _warm_up(site: Site, trial: PlanningTrial) -> None:
    """Run a time-limited method once beforehand, so that loading its code is not timed."""
    request = trial.request
    if request.time_limit_s and (request.goal, request.method) not in _warm:
        _warm.add((request.goal, request.method))
        with suppress(RelaybenchError):
            solve(site, trial.model, replace(request, iterations=1, time_limit_s=_WARM_UP_S))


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
