"""The prior probabilities of faults. They are set by judgement, and not from field data."""

from collections.abc import Mapping, Set

import numpy as np

from sitemodel.verification import Cause

OBSTRUCTED = 0.03
"""The prior probability that any one link is obstructed."""

LOSSES_DB = np.array([9.0, 12, 15, 18, 21, 25, 30, 36, 44, 60])
LOSS = 1 / LOSSES_DB / (1 / LOSSES_DB).sum()

OFFSETS_DB = np.arange(-30.0, 22.0, 3.0)
"""The offsets considered for the whole model. `OFFSET` holds their prior probabilities."""
_USUAL = np.exp(-0.5 * (OFFSETS_DB / 1.6) ** 2)
OFFSET = 0.95 * _USUAL / _USUAL.sum() + 0.05 / len(OFFSETS_DB)

_SHARES: dict[Cause, float] = {
    "dead node": 1.0,
    "weak antenna": 0.9,
    "weak transmitter": 0.1,
    "weak receiver": 0.03,
}
_HUB, _ALL_HUBS = 0.08, 0.4
"""The prior odds that a relay or base is dead, and a cap on their sum over a deployment.

They exceed a leaf's, since a hub has a mast, a cable and a battery in constant use.
"""
_LEAF, _ALL_LEAVES = 0.006, 0.3
_TROUBLED = 0.2


def of_nodes(degrees: Mapping[str, int], troubled: Set[str]) -> dict[str, dict[Cause, float]]:
    """Prior odds by node and fault, given nodes' link counts and those once obstructed."""
    hubs = sum(degree > 1 for degree in degrees.values())
    hub = min(_HUB, _ALL_HUBS / max(hubs, 1))
    leaf = min(_LEAF, _ALL_LEAVES / max(len(degrees) - hubs, 1))

    def odds(node: str) -> float:
        return hub if degrees[node] > 1 else _TROUBLED if node in troubled else leaf

    return {node: {c: share * odds(node) for c, share in _SHARES.items()} for node in degrees}
