"""Turns a task into an instance, runs a solver on it, and turns the chosen places into a plan."""

from dataclasses import dataclass, replace

import numpy as np

from planner.assembly import assemble, placed_nodes
from planner.effort import Effort
from planner.hurry import affordable_scope
from planner.nodes import ends_of
from planner.selection import anywhere, sizing
from planner.selection.auto import anneal_once, auto
from planner.selection.initial import initial_choice
from planner.selection.instance import Instance, Solution, Solver, build_instance
from planner.selection.leftover import spend_leftover, widened
from planner.selection.post_optimisation import post_optimise, robust_alternatives, without_idle
from planner.selection.reasons import isolation, shortfalls
from planner.selection.utility import Utility, UtilityOf
from planner.task import Task
from sitemodel.arrays import IntArray
from sitemodel.errors import InfeasibleError, InputError
from sitemodel.geometry.paths import Ends
from sitemodel.plan import Plan

_SHARE_BEFORE_REFINING, _SHARE_BEFORE_TIDYING = 0.6, 0.95


@dataclass(frozen=True)
class Selection:
    """A planning method, made of a goal's utility function and a solver that chooses places."""

    utility_of: UtilityOf
    choose: Solver

    def __call__(self, task: Task) -> Plan:
        utility, request = self.utility_of(task), task.request
        searched, candidates, closing_s = affordable_scope(task, candidates_of(task))
        instance = instance_of(searched, utility, candidates)
        share = max(1 - closing_s / (task.deadline.remaining_s or 1), 0.15)
        effort = Effort.of(task).shortened(share)
        more_to_do = task.candidates is None or request.curve
        first = effort.shortened(_SHARE_BEFORE_REFINING if more_to_do else _SHARE_BEFORE_TIDYING)
        if request.target_percent is None:
            choice, bound = self.choose(instance, first)
        else:
            instance, (choice, bound) = self._to_target(searched, utility, instance, first)
        final, choice = self._finished(searched, utility, instance, choice, effort)
        if self.choose is auto and task.users.listed and request.target_percent is None:
            final, choice = widened(searched, utility, final, choice)
            choice = spend_leftover(final, choice, task.deadline)
        if bound is not None and not searched.tries_every_place:
            bound = anywhere.bound(searched, utility, instance.budget, effort)
        plan = plan_of(task, utility, final, choice, instance, bound, searched)
        if request.curve:
            value = final.value(choice)
            curve = sizing.benefit_curve(instance, self._brief, effort, len(choice), value)
            plan = replace(plan, curve=curve)
        return plan

    def _brief(self, instance: Instance, effort: Effort) -> Solution:
        if self.choose is auto:
            return Solution(anneal_once(instance, effort, initial_choice(instance)))
        return self.choose(instance, effort)

    def _to_target(
        self, task: Task, utility: Utility, instance: Instance, effort: Effort
    ) -> tuple[Instance, Solution]:
        """Find the fewest relays that reach the target: by brief searches, then by full ones."""
        percent = task.request.target_percent or 0.0
        target = utility.ceiling * percent / 100 - instance.epsilon
        reachable = instance.value(np.flatnonzero(instance.within_reach))
        if reachable < target:
            tried = "" if task.tries_every_place else " that was tried"
            what = f"Every place within reach{tried} together gives"
            raise short_of(percent, what, reachable, utility)
        choice = sizing.fewest_reaching(instance, self._brief, effort, target)
        if choice is None:
            choice = self.choose(instance, effort.shortened(0.5)).choice
        if (value := instance.value(choice)) < target:
            what = f"The best found with {instance.budget} relays is"
            raise short_of(percent, what, value, utility)
        return sizing.fewer_still(instance, self.choose, effort, target, choice)

    def _finished(
        self, task: Task, utility: Utility, instance: Instance, choice: IntArray, effort: Effort
    ) -> tuple[Instance, IntArray]:
        if self.choose is not auto:
            return instance, without_idle(instance, choice)
        if task.candidates is None:
            instance, choice = anywhere.refined(task, utility, instance, choice, effort)
        if effort.deadline.interrupted:
            return instance, without_idle(instance, choice)
        spare = task.rules.link_budget.reliability is not None
        fitted = task.rules.model.fit is not None and not task.request.sizes_budget
        others = robust_alternatives(instance, effort) if fitted else []
        # Refined places serve users that no place of the grid does, and those are not given up.
        may_lose_value = bool(others) and task.candidates is not None
        return instance, post_optimise(instance, choice, effort, spare, others, may_lose_value)


def refuse_sizing(task: Task) -> None:
    if task.request.sizes_budget:
        raise InputError(
            f"The method '{task.request.method}' takes no target and draws no curve. Use 'auto'."
        )


def candidates_of(task: Task) -> Ends:
    return anywhere.grid_candidates(task) if task.candidates is None else ends_of(task.candidates)


def instance_of(task: Task, utility: Utility, candidates: Ends) -> Instance:
    """The task's instance on these candidates. With a target, the budget may be unlimited."""
    site, open_ended = task.site, task.request.relays is None and task.request.target_percent
    if not len(site.bases) and not len(candidates):
        raise InfeasibleError("The site has no base, and no allowed place where one could stand.")
    budget = len(candidates) + len(site.existing) if open_ended else task.budget
    instance = build_instance(task, utility, candidates, budget)
    for name, hops in zip(site.existing.ids, instance.distances[instance.bases :], strict=False):
        if hops > (instance.max_hops or len(instance)):
            raise InfeasibleError(
                f"The existing relay '{name}' has no chain of links to a base"
                + (f" within {instance.max_hops} hops" if np.isfinite(hops) else "")
                + ("" if task.tries_every_place else ", over the places that were tried")
                + ". Add candidates between them, or take it out of the site."
            )
    return instance


def plan_of(
    task: Task,
    utility: Utility,
    instance: Instance,
    choice: IntArray,
    whole: Instance | None = None,
    bound: float | None = None,
    searched: Task | None = None,
) -> Plan:
    """The plan for the chosen places.

    `whole` is the instance before any change of candidates, and `searched` the task that it was
    built from, if time was too short for `task` itself.
    """
    base = None if instance.bases else instance.places.take(choice[:1])
    relays = choice[instance.roots :]
    nodes = placed_nodes(task, instance.places.take(relays[relays >= instance.fixed]), base)
    plan, users = assemble(task, nodes, preference=utility.points), task.users
    whole, searched = instance if whole is None else whole, searched or task
    unserved = np.isin(users.ids, plan.unserved) & (utility.weights > 0)
    return replace(
        plan,
        relays=instance.budget,
        assumptions=utility.assumptions,
        bound=bound,
        warnings=(*barred_candidates(task), *(() if len(relays) else isolation(searched, whole))),
        shortfalls=shortfalls(searched, whole, instance, choice, unserved, bound),
    )


def barred_candidates(task: Task) -> list[str]:
    listed, allowed = task.site.candidates, task.candidates
    if listed is None or allowed is None or not listed.listed or len(allowed) == len(listed):
        return []
    names = np.setdiff1d(listed.ids, allowed.ids)
    return [
        f"Candidates outside the area, in an obstacle or on forbidden ground are not used: "
        f"{len(names)}, such as '{names[0]}'."
    ]


def short_of(percent: float, what: str, value: float, utility: Utility) -> InfeasibleError:
    return InfeasibleError(
        f"No plan found reaches {percent:g} %. {what} {100 * value / utility.ceiling:.4g} %. "
        "Plan without a target to see who is left out, and why."
    )
