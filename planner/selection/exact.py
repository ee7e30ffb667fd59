"""The exact solver: the service programme with binary places and full connectivity, in HiGHS.

Connectivity is the textbook single-commodity flow, in which every chosen relay takes one unit from
a base. Under a hop limit, it is a column for "reached within h hops" for each place and each h.
"""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from planner.deadline import Deadline
from planner.selection.instance import Instance
from planner.selection.program import Program
from sitemodel.arrays import IntArray

_SOUND_ENDINGS = ("kOptimal", "kTimeLimit", "kInterrupt", "kSolutionLimit", "kObjectiveBound")
# Given a good plan, the solver's own search for one only slows the proof.
_ONLY_PROVING: dict[str, float] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 1,
}


def solve_exactly(
    instance: Instance,
    program: Program,
    deadline: Deadline,
    *,
    above: float = -math.inf,
    max_nodes: int | None = None,
    connect: bool = True,
) -> tuple[IntArray | None, float]:
    """Branch and bound. Returns the best choice found, if any, and a bound on the objective.

    It seeks only values over `above`, and enforces connectivity only if `connect`.
    """
    program, roots = _with_roots(instance, program)
    whole = np.append(np.arange(len(instance)), roots)
    if connect:
        program = (_with_hops if instance.max_hops else _with_flow)(instance, program, roots)
    highs = _loaded(program, whole)
    if above > -math.inf:
        for option, value in (_ONLY_PROVING | {"objective_bound": -above}).items():
            highs.setOptionValue(option, value)
    if max_nodes is not None:
        highs.setOptionValue("mip_max_nodes", max_nodes)
    if not _run(highs, deadline):
        return None, math.inf
    if highs.getModelStatus().name == "kInfeasible":
        return None, above
    bound, solution = max(-highs.getInfo().mip_dual_bound, above), highs.getSolution()
    if highs.getModelStatus().name not in _SOUND_ENDINGS:
        bound = math.inf
    if not solution.value_valid:
        return None, bound
    taken = np.array(solution.col_value) > 0.5
    first = np.flatnonzero(taken[roots])[:1] if len(roots) else np.arange(instance.bases)
    others = np.setdiff1d(np.flatnonzero(taken[: len(instance)]), first)
    return np.append(first, others), bound


def _with_roots(instance: Instance, program: Program) -> tuple[Program, IntArray]:
    """If the site has no base, add a binary column for each place that says it becomes the base."""
    if instance.bases:
        return program, np.zeros(0, np.int64)
    places = np.arange(len(instance))
    program, roots = program.with_columns(len(places), places >= instance.fixed)
    program = program.with_rows(len(places), (places, roots, 1), (places, places, -1))
    return program.with_rows(2, (0, roots, 1), (1, roots, -1), limit=[1, -1]), roots


def _arcs(instance: Instance, program: Program) -> tuple[IntArray, IntArray]:
    """The links between places that may still be chosen, except those into a base."""
    tails, heads = instance.links.nonzero()
    usable = (program.upper[tails] > 0) & (program.upper[heads] > 0) & (heads >= instance.bases)
    return tails[usable], heads[usable]


def _with_flow(instance: Instance, program: Program, roots: IntArray) -> Program:
    (tails, heads), places = _arcs(instance, program), np.arange(len(instance))
    most = instance.size - instance.bases
    program, flows = program.with_columns(len(tails), most)
    supply = np.where(places < instance.bases, most + 1, 0)
    balance = [(places, places, 1), (tails, flows, 1), (heads, flows, -1)]
    program = program.with_rows(
        len(places), *balance, (places[: len(roots)], roots, -most), limit=supply
    )
    return program.with_rows(len(places), (heads, flows, 1), (places, places, -most))


def _with_hops(instance: Instance, program: Program, roots: IntArray) -> Program:
    (tails, heads), places = _arcs(instance, program), np.arange(len(instance))
    reached = roots
    if instance.bases:
        program, reached = program.with_columns(len(places), places < instance.bases)
    for _ in range(min(instance.max_hops or 0, instance.size)):
        before, (program, reached) = reached, program.with_columns(len(places))
        ways = [(places, before, -1), (heads, before[tails], -1)]
        program = program.with_rows(len(places), (places, reached, 1), *ways)
        program = program.with_rows(len(places), (places, reached, 1), (places, places, -1))
    return program.with_rows(len(places), (places, places, 1), (places, reached, -1))


def _loaded(program: Program, whole: IntArray) -> Any:
    import highspy

    highs, matrix = highspy.Highs(), program.matrix
    for option, value in {"output_flag": False, "mip_rel_gap": 1e-9, "mip_abs_gap": 0.0}.items():
        highs.setOptionValue(option, value)
    highs.addVars(program.width, program.lower, program.upper)
    highs.changeColsCost(program.width, np.arange(program.width), -program.objective)
    highs.changeObjectiveOffset(-program.offset)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    rows, lowest = len(program.limits), np.full(len(program.limits), -np.inf)
    highs.addRows(
        rows, lowest, program.limits, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    )
    return highs


def _run(highs: Any, deadline: Deadline) -> bool:
    """Solve in another thread, so that this one can take Ctrl-C. False if there was no time."""
    if deadline.expired():
        return False
    highs.setOptionValue("time_limit", deadline.remaining_s)
    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(highs.run)
        try:
            while wait([running], 0.05).not_done and not deadline.expired():
                pass
        finally:
            highs.cancelSolve()
    deadline.cut_short |= highs.getModelStatus().name == "kTimeLimit"
    return True
