"""A site as its repaired plan was really put up."""

from dataclasses import replace

import numpy as np

from sitemodel.geometry.points import Points
from sitemodel.repairs import Findings
from sitemodel.site import Site


def site_as_built(site: Site, findings: Findings | None) -> Site:
    """With each base, user, existing relay and candidate where its node was really put up."""
    if not (displaced_m := findings.displaced_m if findings else ()):
        return site

    def moved(points: Points) -> Points:
        places_m = np.column_stack([points.xy_m, points.height_m])
        for planned_m, built_m in displaced_m:
            off_m = np.abs(places_m - planned_m)
            here = np.flatnonzero(off_m[:, :2].max(axis=1) <= 0.01)
            if len(here):  # Points may share a position, on the floors of a building.
                row, axes = here[off_m[here, 2].argmin()], 2 + (planned_m[2] != built_m[2])
                places_m[row, :axes] = built_m[:axes]
        return replace(points, xy_m=places_m[:, :2].copy(), height_m=places_m[:, 2].copy())

    return replace(
        site,
        bases=moved(site.bases),
        existing=moved(site.existing),
        users=moved(site.users) if site.users.listed else site.users,
        candidates=None if site.candidates is None else moved(site.candidates),
    )
