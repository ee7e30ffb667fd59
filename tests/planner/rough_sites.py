"""Small sites with every complication, for the goals fewest, backbone and lifetime."""

from dataclasses import replace

import numpy as np

from sitemodel.curves.delivery import DeliveryCurve
from sitemodel.geometry.area import Area
from sitemodel.geometry.cells import CellMap
from sitemodel.geometry.points import Points
from sitemodel.links.exponent import ExponentMap
from tests.planner.sites import DISK, disk_site, fitted_line

LEVELS_DBM = (0.0, 4.0, 7.0, 10.0)


def box(west, south, east, north):
    return np.array([[west, south], [east, south], [east, north], [west, north]], float)


def fitted(kind, area):
    """Each reaches about 35 m at a reliability of 0.9, and None is the site's own disk."""
    line = fitted_line(3.0, DeliveryCurve(-68, 1.5), power_levels_dbm=LEVELS_DBM)
    if kind == "map":
        cells = CellMap(area.bounds, np.array([[1.9, 2.15], [2.1, 2.0]]))
        shared = ("level_at_1m", "shadowing_db", "delivery", "conditions", "fit")
        return ExponentMap(exponents=cells, **{key: getattr(line, key) for key in shared})
    return {"disk": None, "line": line}[kind]


def rough_site(seed, *, candidates, bases=((20, 20),), users=25, **keys):
    """An L-shaped yard with a shed, a pond where no relay may stand, and one existing relay."""
    outline = np.array([[0, 0], [120, 0], [120, 60], [70, 60], [70, 100], [0, 100]], float)
    area = Area(outline, (box(40, 30, 55, 50),), (box(75, 20, 90, 35),))
    xy_m = np.random.default_rng(seed).uniform(0, (120, 100), (4 * users, 2))
    site = disk_site(xy_m[area.contains(xy_m)][:users], area=area, bases=bases, existing=[(25, 40)])
    places = Points.at(area.grid(12, 10), "c") if candidates else None
    return replace(site, candidates=places, model=DISK, **keys)
