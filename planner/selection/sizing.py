"""Sizing the budget: the objective for each number of relays, and the fewest for a target."""

from dataclasses import replace

import numpy as np

from planner.effort import Effort
from planner.selection.instance import Instance, Solution, Solver
from planner.selection.post_optimisation import without_idle
from sitemodel.arrays import IntArray
from sitemodel.errors import InfeasibleError


def benefit_curve(
    instance: Instance, choose: Solver, effort: Effort, places: int, value: float
) -> tuple[float | None, ...]:
    """The objective for each budget from 0 up, given that a plan of `places` places scores `value`.

    None stands where no plan was found, or time ran out.
    """
    values: list[float | None] = []
    for budget in range(places - instance.roots):
        choice = None if effort.deadline.expired() else _attempt(instance, budget, choose, effort)
        values.append(None if choice is None else instance.value(choice))
    values += [value] * (min(instance.budget, len(instance)) + 1 - len(values))
    so_far = np.fmax.accumulate(np.array(values, float))  # a budget need not be spent
    return tuple(None if v is None else round(float(so_far[k]), 6) for k, v in enumerate(values))


def fewest_reaching(
    instance: Instance, choose: Solver, effort: Effort, target: float
) -> IntArray | None:
    """A small choice that reaches `target`, by doubling and bisecting the budget; else None."""
    short, enough, best, budget = -1, instance.budget + 1, None, 0
    while enough - short > 1:
        choice = _attempt(instance, budget, choose, effort)
        if choice is not None and instance.value(choice) >= target:
            enough, best = len(choice) - instance.roots, choice
        else:
            short = budget
        budget = min(2 * budget + 1, instance.budget) if best is None else (short + enough) // 2
    return best


def fewer_still(
    instance: Instance, choose: Solver, effort: Effort, target: float, choice: IntArray
) -> tuple[Instance, Solution]:
    """Retry with one relay fewer until the target is missed, then optimise at the last count."""
    while used := len(choice) - instance.roots:
        fewer = _attempt(instance, used - 1, choose, effort.shortened(0.5))
        if fewer is None or instance.value(fewer) < target:
            break
        choice = fewer
    instance = replace(instance, budget=used)
    found, bound = choose(instance, effort)
    return instance, Solution(instance.better(choice, found), bound)


def _attempt(instance: Instance, budget: int, choose: Solver, effort: Effort) -> IntArray | None:
    try:
        return without_idle(instance, choose(replace(instance, budget=budget), effort).choice)
    except InfeasibleError:  # too few to join the existing relays
        return None
