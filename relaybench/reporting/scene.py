"""The content of a site's map, shared by the report's SVG and the Matplotlib figure."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from contourpy import contour_generator
from scipy import ndimage

from planner.nodes import nodes_of
from relaybench.reporting.subject import ReportedLink, Subject
from sitemodel.arrays import FloatArray
from sitemodel.coverage_map import CoverageMap
from sitemodel.geometry.area import Area, Bounds
from sitemodel.plan import Node

_SPARE_DB = 10
_FAR_BELOW = -30.0
_PURPLES = ("#f3f0f8", "#dcd5ec", "#bfb3dc", "#9f8fc8")
_MARGIN = 0.05
_NARROWEST = 0.45
"""The least ratio of a map's shorter side to its longer."""


@dataclass(frozen=True)
class Band:
    label: str
    colour: str
    rings_m: list[FloatArray]
    """The band's outlines, to be filled by the even-odd rule on top of the bands before it."""


@dataclass(frozen=True)
class Scene:
    bounds: Bounds
    area: Area | None
    shadings: dict[str, list[Band]]
    nodes: dict[str, Node]
    """The plan's nodes by id. With no plan, the site's bases, relays and listed users."""
    unserved: list[Node]

    def ends_m(self, link: ReportedLink) -> list[tuple[float, float]]:
        return [self.nodes[end].place_m[:2] for end in (link.planned.tx, link.planned.rx)]


def scene_of(subject: Subject) -> Scene | None:
    site, plan = subject.site, subject.plan
    nodes = list(plan.nodes) if plan else []
    users = nodes_of(site.users, "sensor") if site and site.users.listed else []
    if site and not plan:
        nodes = [*nodes_of(site.bases, "base"), *nodes_of(site.existing, "relay"), *users]
    left_out = set(plan.unserved) if plan else set()
    corners = [(node.x_m, node.y_m) for node in nodes + users]
    corners += site.area.outline.tolist() if site else []
    if not corners:
        return None
    return Scene(
        _framing(corners),
        site.area if site else None,
        shadings(subject.coverage),
        {node.id: node for node in nodes},
        [user for user in users if user.id in left_out],
    )


def _framing(corners: list[tuple[float, float]]) -> Bounds:
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    longest_m = max(*(high - low), 1.0)
    half_m = np.maximum(high - low, _NARROWEST * longest_m) / 2 + _MARGIN * longest_m
    return Bounds(*((low + high) / 2 - half_m).tolist(), *((low + high) / 2 + half_m).tolist())


def shadings(coverage: CoverageMap | None) -> dict[str, list[Band]]:
    """Make the map's shaded layers, by title. Higher values are darker, to survive grey print."""
    if coverage is None or np.isnan(coverage.margin).all():
        return {}
    layers = {"Coverage": _coverage_bands(coverage), "Uncertainty": _uncertainty_bands(coverage)}
    return {title: bands for title, bands in layers.items() if bands}


def _coverage_bands(coverage: CoverageMap) -> list[Band]:
    served = Band("served", "#c4e5c0", _rings(coverage, coverage.margin, 0))
    if coverage.threshold is None:
        return [served]
    surplus_db = np.where(np.isinf(coverage.margin), -np.inf, coverage.level - coverage.threshold)
    doubtful = Band("likely, but not promised", "#f6f3cd", _rings(coverage, surplus_db, 0))
    spare_m = _rings(coverage, coverage.margin, _SPARE_DB)
    bands = [served, Band(f"{_SPARE_DB} dB to spare", "#92cda4", spare_m)]
    return [doubtful, *bands] if ((surplus_db >= 0) & (coverage.margin < -0.01)).any() else bands


def _uncertainty_bands(coverage: CoverageMap) -> list[Band]:
    known = coverage.sigma_db[np.isfinite(coverage.sigma_db)]
    if not len(known):
        return []
    least, most = np.percentile(known, [1, 99])
    steps = np.unique(np.linspace(least, most, len(_PURPLES) + 1).round(1))
    spans = pairwise(steps)
    labels = [f"σ {low:g}–{high:g} dB" for low, high in spans] or [f"σ {steps[0]:g} dB everywhere"]
    floors = [-1.0, *steps[1:]]
    return [
        Band(label, colour, _rings(coverage, coverage.sigma_db, floor))
        for label, colour, floor in zip(labels, _PURPLES, floors, strict=False)
    ]


def _rings(coverage: CoverageMap, values: FloatArray, floor: float) -> list[FloatArray]:
    """Trace the contours around values of at least `floor`. They must be clipped to the site."""
    nearest = ndimage.distance_transform_edt(
        np.isnan(values), return_distances=False, return_indices=True
    )
    filled = np.pad(np.fmax(values[tuple(nearest)], _FAR_BELOW), 1, mode="edge")[::-1]
    x = coverage.west_m + (np.arange(filled.shape[1]) - 0.5) * coverage.cell_m
    y = coverage.north_m - (np.arange(filled.shape[0])[::-1] - 0.5) * coverage.cell_m
    contours = contour_generator(x, y, filled, fill_type="OuterOffset").filled(floor, np.inf)
    polygons = zip(*contours, strict=True)
    return [ring for points, offsets in polygons for ring in np.split(points, offsets[1:-1])]
