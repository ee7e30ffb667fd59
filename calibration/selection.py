"""Which measurements belong in one fit: surveyed direct links, of one site and in one band."""

import logging
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from calibration.replicates import group_by
from sitemodel.arrays import BoolArray, FloatArray, IntArray
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin
from sitemodel.measurements import Measurements
from sitemodel.site import Site

log = logging.getLogger(__name__)

Band = float | tuple[float, float]
"""A band in MHz: any one frequency in it, or the lowest and the highest frequency to take."""

_BAND_GAP = 1.036
"""A frequency ratio above this starts a new band. 2.4 GHz stays whole; 870 and 902 MHz split."""
_WIDER_BANDS_MHZ = ((470, 510), (5150, 5925))
_APART_M = 5_000
_MOST_NAMED = 6
_VERIFICATIONS = (
    "come from a verification, which also holds the faults that it found",
    "Run `relaybench survey`, or let `relaybench repair` learn from the sound links.",
)
_LAST_HOPS = (
    "have a level that may be that of a router in between (last_hop)",
    "Measure the links again, with no router switched on.",
)


def select(
    parts: Sequence[Measurements],
    site: Site | None = None,
    *,
    band_mhz: Band | None = None,
    pool_sites: bool = False,
) -> Measurements:
    """The rows of several sources that one model may be fitted to. What is left out is logged.

    Several sites or bands are refused, unless `site` or `band_mhz` chooses among them.
    """
    rows = Measurements.join(parts)
    source = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    surveyed = _leave_out(rows, rows.verification, _VERIFICATIONS)
    kept = surveyed & ~_repeated(rows, source)
    rows, source = _taken(rows, kept), source[kept]
    if not pool_sites and len(rows):
        rows = _taken(rows, _of_one_site(rows, source, site))
    return direct_links(_taken(rows, _of_one_band(rows, site, band_mhz)))


def direct_links(rows: Measurements) -> Measurements:
    """The rows, less those whose level may be that of a router in between."""
    return _taken(rows, _leave_out(rows, rows.last_hop, _LAST_HOPS))


def is_of_site(name: str, origin: Origin | None, site: Site) -> bool:
    """Whether a run that was stored with this name and origin measured the site."""
    if origin and site.origin:
        at_m = site.origin.to_metres([origin.lat] * 2, [origin.lon] * 2)
        if not _are_near(at_m, np.reshape(site.area.bounds, (2, 2))) and origin != site.origin:
            return False
    return name in ("", site.name)


def _leave_out(rows: Measurements, marked: BoolArray, why: tuple[str, str]) -> BoolArray:
    """A mask of the unmarked rows. `why` is the reason to log, and the advice if none is left."""
    if marked.any():
        if marked.all():
            raise InputError(f"{where(rows)}: no row can be used, since all {why[0]}. {why[1]}")
        log.warning("%s: %d rows are left out, since they %s.", where(rows), marked.sum(), why[0])
    return ~marked


def _repeated(rows: Measurements, source: IntArray) -> BoolArray:
    """The rows that an earlier source holds too. One copy of a run may hold more than another."""
    repeated = np.zeros(len(rows), bool)
    if source.any() and (timed := (rows.run != "") & np.isfinite(rows.time_s)).any():
        each = rows.take(timed)
        values = (each.time_s.round(3), each.distance_m.round(1), each.level.round(2))
        first, group = group_by(each.run, each.tx, each.rx, *values)
        repeated[timed] = source[timed][first[group]] < source[timed]
    if repeated.any():
        log.info(
            "%s: %d rows are of a run given twice, and count once.", where(rows), repeated.sum()
        )
    return repeated


def _of_one_site(rows: Measurements, source: IntArray, site: Site | None) -> BoolArray:
    """Which rows are of the chosen site. Rows with no position or site name are taken to be."""
    kept = np.ones(len(rows), bool)
    if rows.origin:
        run = group_by(source, rows.run)[1]
        if len(regions := _regions(rows, run)) > 1:
            centres = rows.origin.to_degrees([each.box_m.mean(axis=0) for each in regions])
            found = [f"near {lat:.3f}, {lon:.3f}" for lat, lon in centres]
            own = [False] * len(regions)
            if site and site.origin:
                area_m = rows.origin.reproject(np.reshape(site.area.bounds, (2, 2)), site.origin)
                own = [_are_near(each.box_m, np.sort(area_m, axis=0)) for each in regions]
            _choose_site(rows, found, own)
            others = [each for each, ours in zip(regions, own, strict=True) if not ours]
            kept = ~np.isin(run, [number for each in others for number in each.runs])
    named = rows.take(kept).site
    if len(names := [name for name in named[group_by(named)[0]].tolist() if name]) > 1:
        own_name = site.name if site else ""
        _choose_site(rows, [f"'{name}'" for name in names], [name == own_name for name in names])
        kept &= np.isin(rows.site, ["", own_name])
    elif site and names and names != [site.name]:
        log.warning("%s: the site '%s' is taken to be '%s'.", where(rows), names[0], site.name)
    return kept


def _choose_site(rows: Measurements, found: list[str], own: list[bool]) -> None:
    """Raise if no site found is the one wanted (`own`); else warn of any others, as left out."""
    pooling = "If they are one site that was renamed or extended, fit with --pool-sites."
    if not any(own):
        raise InputError(
            f"{where(rows)}: there are {len(found)} sites: {_listed(found, '; ')}. "
            f"Choose one by giving its site file with --site. {pooling}"
        )
    if others := [name for name, ours in zip(found, own, strict=True) if not ours]:
        log.warning(
            "%s: the measurements of other sites are left out: %s. %s",
            *(where(rows), _listed(others, "; "), pooling),
        )


class _Region(NamedTuple):
    box_m: FloatArray
    """The south-west and north-east corners of the runs' bounding box."""
    runs: list[int]


def _regions(rows: Measurements, run: IntArray) -> list[_Region]:
    """Group the runs that have positions into geographic regions, by single-linkage clustering."""
    low_m, high_m = np.full((2, run.max() + 1, 2), np.nan)
    for axis in (0, 1):
        for xy_m in (rows.tx_xy_m, rows.rx_xy_m):
            np.fmin.at(low_m[:, axis], run, xy_m[:, axis])
            np.fmax.at(high_m[:, axis], run, xy_m[:, axis])
    regions: list[_Region] = []
    for number in np.flatnonzero(np.isfinite(low_m).all(axis=1)).tolist():
        box_m = np.array([low_m[number], high_m[number]])
        near = [each for each in regions if _are_near(each.box_m, box_m)]
        corners_m = np.concatenate([box_m, *(each.box_m for each in near)])
        runs = [number, *(other for each in near for other in each.runs)]
        regions = [each for each in regions if not _are_near(each.box_m, box_m)]
        regions.append(_Region(np.array([corners_m.min(axis=0), corners_m.max(axis=0)]), runs))
    return regions


def _are_near(one_m: FloatArray, other_m: FloatArray) -> bool:
    """Whether the gap between two boxes is at most 5 km, or at most the larger one's diagonal."""
    gap_m = np.maximum(np.maximum(one_m[0] - other_m[1], other_m[0] - one_m[1]), 0)
    sizes_m = (np.hypot(*(high - low)) for low, high in (one_m, other_m))
    return bool(np.hypot(*gap_m) <= max(_APART_M, *sizes_m))


def _of_one_band(rows: Measurements, site: Site | None, wanted: Band | None) -> BoolArray:
    """Which rows are in the chosen band. Rows with no frequency are taken to be."""
    mhz = rows.frequency_hz / 1e6
    bands = _bands(np.unique(mhz[np.isfinite(mhz)]).tolist())
    found = _listed([_shown(*band) for band in bands], " and ")
    site_mhz = site.budget.frequency_hz / 1e6 if site and site.budget.frequency_hz else None
    if wanted is None and len(bands) == 1 and site_mhz and _band_of(site_mhz, bands) != bands[0]:
        log.warning("%s: measured at %s, but the site is at %g MHz.", where(rows), found, site_mhz)
    if not bands or (wanted is None and len(bands) == 1):
        return np.ones(len(rows), bool)
    wanted = site_mhz if wanted is None else wanted
    if wanted is None:
        raise InputError(
            f"{where(rows)}: these are measurements in {len(bands)} bands, {found}, and a model "
            f"holds for one. Choose it with `fit --band {bands[0][0]:g}`, or set frequency_hz in "
            "the site's [model]."
        )
    low, high = wanted if isinstance(wanted, tuple) else _band_of(wanted, bands)
    chosen = (mhz >= low) & (mhz <= high)
    if not chosen.any():
        raise InputError(
            f"{where(rows)}: nothing was measured at {_shown(low, high)}, only at {found}. "
            "Use other measurements, or give `fit` one of these with --band."
        )
    if (others := np.isfinite(mhz) & ~chosen).any():
        used = _shown(mhz[chosen].min(), mhz[chosen].max())
        log.info(
            "%s: using %s, without %d rows at other frequencies.", where(rows), used, others.sum()
        )
    return np.asarray(~others)


def _bands(rising_mhz: list[float]) -> list[tuple[float, float]]:
    """The lowest and the highest frequency that was used in each band."""
    bands = [(each, each) for each in rising_mhz[:1]]
    for lower, higher in pairwise(rising_mhz):
        if _share_a_band(lower, higher):
            bands[-1] = bands[-1][0], higher
        else:
            bands.append((higher, higher))
    return bands


def _band_of(mhz: float, bands: list[tuple[float, float]]) -> tuple[float, float]:
    near = (band for band in bands if _share_a_band(*sorted((mhz, np.clip(mhz, *band)))))
    return next(near, (mhz, mhz))


def _share_a_band(lower_mhz: float, higher_mhz: float) -> bool:
    in_wider = any(low <= lower_mhz and higher_mhz <= high for low, high in _WIDER_BANDS_MHZ)
    return in_wider or higher_mhz <= _BAND_GAP * lower_mhz


def _shown(low_mhz: float, high_mhz: float) -> str:
    return f"{low_mhz:g} MHz" if low_mhz == high_mhz else f"{low_mhz:g} to {high_mhz:g} MHz"


def _listed(names: list[str], between: str) -> str:
    return between.join(names[:_MOST_NAMED] + ["more"] * (len(names) > _MOST_NAMED))


def _taken(rows: Measurements, kept: BoolArray) -> Measurements:
    return rows if kept.all() else rows.take(kept)


def where(rows: Measurements) -> str:
    """The names of the rows' sources, to open a message with."""
    return ", ".join(rows.sources) or "The measurements"
