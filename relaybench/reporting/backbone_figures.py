"""Maps of hop count and signal strength in a relay mesh, where users join the nearest node."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from planner.findings import task_for
from planner.nodes import ends_of
from relaybench.reporting.marks import INK, ROLES
from sitemodel.arrays import FloatArray
from sitemodel.geometry.paths import Paths
from sitemodel.links.model import LinkModel
from sitemodel.plan import Plan
from sitemodel.site import Site

_CELLS = 40_000
_NEAREST = 4
_SHOWN_DB = 30


@dataclass(frozen=True, eq=False)
class Attachment:
    """Hop count and signal on a grid over the site, first row southernmost. NaN where unserved."""

    site: Site
    plan: Plan
    hops: FloatArray
    """The hops from the access point to a user in each cell, the user's own hop included."""
    signal: FloatArray
    signal_unit: str


def attachment(site: Site, model: LinkModel, plan: Plan) -> Attachment:
    nodes, rules = plan.with_role("access_point", "relay"), task_for(site, plan, model).rules
    box = site.area.bounds
    cell_m = (box.width_m * box.height_m / _CELLS) ** 0.5
    grid_m = box.cell_centres(*(max(round(m / cell_m), 1) for m in (box.width_m, box.height_m)))
    cells = np.flatnonzero(site.area.contains(grid_m))
    sources, users = ends_of(nodes), site.users_at(grid_m.reshape(-1, 2)[cells])
    ranks = list(range(1, min(_NEAREST, len(nodes)) + 1))
    near = KDTree(sources.xy_m).query(users.xy_m, ranks)[1]
    serves = np.column_stack([rules.service(sources.take(each), users).ok for each in near.T])
    served = np.flatnonzero(serves.any(axis=1))
    source = near[served, serves[served].argmax(axis=1)]
    paths = Paths.between(sources.take(source), users.take(served))
    hops, signal = np.full((2, *grid_m.shape[:2]), np.nan)
    routes = plan.routes()
    hops.flat[cells[served]] = np.array([len(routes[node.id]) for node in nodes])[source]
    if rules.has_levels:
        powers_dbm = np.array([node.tx_power_dbm for node in nodes], float)
        signal.flat[cells[served]] = rules.model.level(paths, powers_dbm[source])
        return Attachment(site, plan, hops, signal, model.conditions.unit)
    # A disk has no levels, so this is the publication's law, with the disk's rim as 0 dB.
    signal.flat[cells[served]] = 20 * np.log10(rules.service_range_m) - 2 * paths.distance_db
    return Attachment(site, plan, hops, signal, "dB above the rim of service")


def hop_figure(found: Attachment) -> Figure:
    most = int(np.nanmax(found.hops, initial=1))
    colours = colormaps["viridis_r"].resampled(most)
    return _figure(found, found.hops, "hops from an access point", colours, (0.5, most + 0.5))


def signal_figure(found: Attachment) -> Figure:
    known = found.signal[np.isfinite(found.signal)]
    weakest = float(known.min()) if len(known) else 0.0
    label, span = f"signal ({found.signal_unit})", (weakest, weakest + _SHOWN_DB)
    return _figure(found, found.signal, label, colormaps["viridis"], span)


def _figure(
    found: Attachment, values: FloatArray, label: str, colours: Colormap, span: tuple[float, float]
) -> Figure:
    area, box = found.site.area, found.site.area.bounds
    figure = Figure((6.4, 1.3 + 4.6 * min(box.height_m / box.width_m, 1.2)), layout="constrained")
    axes = figure.add_subplot(xlabel="east (m)", ylabel="north (m)")
    extent = (box.west, box.east, box.south, box.north)
    image = axes.imshow(values, colours, origin="lower", extent=extent, interpolation="none")
    image.set_clim(*span)
    figure.colorbar(image, label=label, ticks=MaxNLocator(integer=True, min_n_ticks=1), shrink=0.9)
    axes.add_patch(Polygon(area.outline, fill=False, edgecolor=INK))
    for number, ring in enumerate(area.obstacles):
        axes.add_patch(Polygon(ring, color="#8b929c", label="obstacle" * (not number)))
    _draw_trees(axes, found.plan)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw_trees(axes: Axes, plan: Plan) -> None:
    at = {node.id: (node.x_m, node.y_m) for node in plan.with_role("access_point", "relay")}
    links = [(at[n.id], at[n.parent]) for n in plan.with_role("relay") if n.parent in at]
    scale = min(1.0, 15 / len(at) ** 0.5)
    axes.add_collection(LineCollection(links, colors="white", linewidths=2.2 * scale))
    axes.add_collection(LineCollection(links, colors=INK, linewidths=scale))
    for role, size in (("relay", 18), ("access_point", 60)):
        xy_m = ends_of([node for node in plan.nodes if node.role == role]).xy_m
        dots = axes.scatter(xy_m[:, 0], xy_m[:, 1], size * scale**2, "white", marker=ROLES[role])
        dots.set(edgecolor=INK, linewidth=scale, label=role.replace("_", " "), zorder=3)
