"""The chance that a plan's network holds together, from joint samples of its links."""

import numpy as np

from planner.nodes import ends_of
from sitemodel.arrays import BoolArray, IntArray
from sitemodel.geometry.paths import Paths
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan

_SAMPLES = 2000


def connected_chance(plan: Plan, model: LinkModel, rng: np.random.Generator) -> float | None:
    """That every relay reaches a base over the planned links. None if they have no levels."""
    nodes = plan.with_role("base", "access_point", "relay")
    number = {node.id: index for index, node in enumerate(nodes)}
    links = [link for link in plan.links if link.tx in number and link.rx in number]
    if not links or any(link.predicted is None or link.threshold is None for link in links):
        return None
    surplus_db = np.subtract(*np.array([(link.predicted, link.threshold) for link in links]).T)
    tx, rx = np.array([(number[link.tx], number[link.rx]) for link in links]).T
    ends = ends_of(nodes)
    paths = Paths.between(ends.take(tx), ends.take(rx))
    surprises_db = model.sample(paths, None, _SAMPLES, rng) - model.level(paths)
    roots = np.array([node.role != "relay" for node in nodes])
    return float(_reached(roots, tx, rx, (surplus_db + surprises_db >= -1e-6).T).all(axis=0).mean())


def _reached(roots: BoolArray, tx: IntArray, rx: IntArray, works: BoolArray) -> BoolArray:
    """Node × sample, from link × sample."""
    reached, count = np.repeat(roots[:, None], works.shape[1], axis=1), -1
    while count != (count := int(reached.sum())):
        for a, b, working in zip(tx, rx, works, strict=True):
            joined = working & (reached[a] | reached[b])
            reached[a] |= joined
            reached[b] |= joined
    return reached
