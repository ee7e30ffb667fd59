"""Compiled searches for the quickest order in which two radios measure given links.

Each link can be measured either way round: one radio is left at one end, and the laptop's is taken
to the other. Choosing the order and the ways is a generalised travelling salesman problem, with two
cities in each cluster. A tour has the row (left, visited, link) for each link, between a row for
the start and one for the end. `left` and `visited` index `travel_s`, a symmetric table of times
between places, and `mast_s`, the time to put an antenna up and take it down at each place.
"""

import math
from typing import NamedTuple

import numpy as np

from sitemodel.arrays import FloatArray, IntArray
from sitemodel.compiled import inner_kernel, inner_part

_MODULUS, _MULTIPLIER = 2**31 - 1, 48271
"""Of the Lehmer generator MINSTD, which gives the same tour on every machine."""
_COOLING = 0.04
"""The last temperature, as a share of the first."""
_MOST_COMPARED = 5000
"""The nearest link is sought among only so many, which keeps a huge survey's cost linear."""


class TourCosts(NamedTuple):
    travel_s: FloatArray
    mast_s: FloatArray
    two_people: bool


@inner_part
def _step_s(costs: TourCosts, left: int, visited: int, next_left: int, next_visited: int) -> float:
    """The time from measuring one link to measuring the next. It is the same in reverse."""
    travel_s, mast_s = costs.travel_s, costs.mast_s
    laptop_s = (mast_s[visited] + mast_s[next_visited]) / 2
    if left == next_left:
        return float(laptop_s + travel_s[visited, next_visited])
    other_s = travel_s[left, next_left] + (mast_s[left] + mast_s[next_left]) / 2
    if costs.two_people:
        laptop_s = 0.0 if visited == next_visited else laptop_s + travel_s[visited, next_visited]
        return float(max(laptop_s, other_s))
    return float(travel_s[visited, left] + other_s + travel_s[next_left, next_visited] + laptop_s)


@inner_part
def _between_s(costs: TourCosts, tour: IntArray, i: int, j: int, turned: int) -> float:
    """The time between rows `i` and `j`. If `turned` is 1, row `j` is taken the other way round."""
    return _step_s(costs, tour[i, 0], tour[i, 1], tour[j, turned], tour[j, 1 - turned])


@inner_part
def _reverse(tour: IntArray, first: int, last: int) -> None:
    for k in range((last - first + 1) // 2):
        for column in range(3):
            i, j = first + k, last - k
            tour[i, column], tour[j, column] = tour[j, column], tour[i, column]


@inner_kernel
def steps_s(costs: TourCosts, tour: IntArray, rows: IntArray, seconds: FloatArray) -> None:
    """Fill `seconds[i, j]` with the time between row `i` of the tour and row `j` of `rows`."""
    for i in range(len(tour)):
        for j in range(len(rows)):
            seconds[i, j] = _step_s(costs, tour[i, 0], tour[i, 1], rows[j, 0], rows[j, 1])


@inner_kernel
def legs_s(costs: TourCosts, tour: IntArray, seconds: FloatArray) -> None:
    """Fill `seconds[i]` with the time between row `i` of the tour and the next."""
    for i in range(len(seconds)):
        seconds[i] = _between_s(costs, tour, i, i + 1, 0)


@inner_kernel
def order_by_nearest(costs: TourCosts, tour: IntArray) -> None:
    """Reorder a tour by the nearest-neighbour heuristic."""
    end = len(tour) - 1
    for i in range(1, end):
        least_s, best, best_turned = np.inf, i, 0
        for j in range(i, min(end, i + _MOST_COMPARED)):
            for turned in range(2):
                seconds = _between_s(costs, tour, i - 1, j, turned)
                if seconds < least_s:
                    least_s, best, best_turned = seconds, j, turned
        tour[best, 0], tour[best, 1] = tour[best, best_turned], tour[best, 1 - best_turned]
        _reverse(tour, i, best)


@inner_kernel
def anneal(costs: TourCosts, tour: IntArray, best: IntArray, moves: int, heat_s: float) -> None:
    """Improve a tour by simulated annealing from the temperature `heat_s`, leaving it in `best`.

    A move reverses a stretch (2-opt), or takes a stretch elsewhere in either direction (Or-opt).
    A stretch of one link may also be turned round.
    """
    links, state, excess_s = len(tour) - 2, 1, 0.0
    cooling = _COOLING ** (1 / moves)
    for _ in range(moves):
        heat_s *= cooling
        state = state * _MULTIPLIER % _MODULUS
        first, kind = 1 + (state >> 4) % links, state & 15
        state = state * _MULTIPLIER % _MODULUS
        last = first if kind < 6 else min(first + state % (5 if kind < 11 else links), links)
        state = state * _MULTIPLIER % _MODULUS
        after, backwards = (state >> 1) % (links + 1), state & 1
        in_place = kind in (0, 6, 11, 12) or first - 1 <= after <= last
        backwards |= in_place
        turned = backwards if first == last else 0
        head, tail = (last, first) if backwards else (first, last)
        before, beyond = (first - 1, last + 1) if in_place else (after, after + 1)
        change_s = (
            _between_s(costs, tour, before, head, turned)
            + _between_s(costs, tour, beyond, tail, turned)
            - _between_s(costs, tour, first - 1, first, 0)
            - _between_s(costs, tour, last, last + 1, 0)
        )
        if not in_place:
            change_s += _between_s(costs, tour, first - 1, last + 1, 0)
            change_s -= _between_s(costs, tour, before, beyond, 0)
        state = state * _MULTIPLIER % _MODULUS
        if change_s > 20 * heat_s or change_s > -heat_s * math.log(state / _MODULUS):
            continue
        tour[first, 0], tour[first, 1] = tour[first, turned], tour[first, 1 - turned]
        if in_place or not backwards:
            _reverse(tour, first, last)
        if not in_place:  # two more reversals exchange the stretch with the rows that it passes
            _reverse(tour, min(last, after) + 1, max(first - 1, after))
            _reverse(tour, min(first, after + 1), max(last, after))
        excess_s += change_s
        if excess_s < -1e-6:
            excess_s = 0.0
            for i in range(len(tour)):
                for column in range(3):
                    best[i, column] = tour[i, column]
