"""Choices that promise a little less than the best, and may be expected to deliver more.

The best choice by objective strings together links that barely meet the reliability. Its rivals
come from brief searches in which service counts by its chance, and relays may use only surer links.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from planner.selection.auto import quickly
from planner.selection.effort import Effort
from planner.selection.instance import Instance
from planner.selection.skeleton import skeleton
from sitemodel.arrays import IntArray
from sitemodel.errors import InfeasibleError

_TRUNK_CHANCES = (0.0, 0.96, 0.99)


def rivals(instance: Instance, effort: Effort) -> Iterator[IntArray]:
    gives = instance.gives.copy()
    gives.data *= np.exp(-instance.give_costs)
    for chance in _TRUNK_CHANCES if effort.iterations is None else _TRUNK_CHANCES[:1]:
        links = instance.links.copy()
        links.data[np.exp(-links.data) < chance] = 0
        links.eliminate_zeros()
        surer = replace(instance, links=links, gives=gives)
        with suppress(InfeasibleError):  # an existing relay may have no surer chain
            yield quickly(surer, effort, skeleton(surer))
