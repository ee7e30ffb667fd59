"""Conversions between a site's points, a plan's nodes and the antennas that a link model takes."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import count

import numpy as np

from sitemodel.geometry.paths import Ends
from sitemodel.geometry.points import Points
from sitemodel.plan import Node, Role
from sitemodel.site import Site


def ends_of(places: Points | Sequence[Node]) -> Ends:
    if isinstance(places, Points):
        return places.ends
    rows = np.reshape([(n.x_m, n.y_m, n.height_m, n.gain_db) for n in places], (-1, 4))
    return Ends.at(rows[:, :2].copy(), rows[:, 2], rows[:, 3])


def nodes_at(ends: Ends, ids: Iterable[str], role: Role) -> list[Node]:
    """A node of this role at each antenna, named from `ids`, which may be longer or endless."""
    places = zip(
        ends.xy_m.tolist(), ends.height_m.tolist(), ends.gain_db.tolist(), ids, strict=False
    )
    return [
        Node(id=name, role=role, x_m=x, y_m=y, height_m=h, gain_db=gain_db)
        for (x, y), h, gain_db, name in places
    ]


def nodes_of(points: Points, role: Role) -> list[Node]:
    return nodes_at(ends_of(points), points.ids.tolist(), role)


def site_ids(site: Site) -> set[str]:
    """The ids of the site's listed bases, relays and users, which no new node may take."""
    listed = (points for points in (site.bases, site.existing, site.users) if points.listed)
    return {name for points in listed for name in points.ids.tolist()}


def fresh_ids(prefix: str, taken: Collection[str]) -> Iterator[str]:
    """Yield `prefix` followed by 1, 2, 3 and so on, skipping the ids that are taken."""
    return (name for number in count(1) if (name := f"{prefix}{number}") not in taken)
