"""Why each user that a plan leaves out is left out."""

import numpy as np

from planner.selection.instance import Instance
from sitemodel.arrays import BoolArray, StrArray
from sitemodel.plan import Shortfall


def shortfalls(instance: Instance, ids: StrArray, unserved: BoolArray) -> tuple[Shortfall, ...]:
    hops = instance.distances
    causes = {
        "the budget gains more elsewhere": instance.within_reach,
        "the hop limit keeps relays too far from them": hops <= instance.budget,
        "the chain to them takes more relays than the budget": np.isfinite(hops),
        "no place that serves them has a chain of links to a base": np.ones(len(hops), bool),
    }
    found = []
    for reason, places in causes.items():
        these = unserved & (places.astype(float) @ instance.gives > 0)
        found.append((reason, these))
        unserved = unserved & ~these
    found.append(("no base, and no place where a relay may stand, serves them", unserved))
    return tuple(
        Shortfall(reason=reason, users=tuple(ids[these].tolist()))
        for reason, these in found[::-1]
        if these.any()
    )


def isolation(instance: Instance) -> tuple[str, ...]:
    """A warning if no relay can be placed at all."""
    if instance.bases and instance.budget and not (instance.distances == 1).any():
        return (
            "No place where a relay may stand is linked to a base. Add candidates nearer to one, "
            "raise the power, or lower the threshold or the reliability.",
        )
    return ()
