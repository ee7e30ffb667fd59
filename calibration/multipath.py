"""Keeping a link's mean level apart from its multipath fading, for a site with `[change]`.

A level on one channel, at one exact spot, is the link's mean plus a fade that will be different
when the radio is put up again. Averaging over channels finds the mean, and the scatter between
them gives the size of the fades.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from calibration.channels import expected_levels
from calibration.observations import unbiased_level
from calibration.replicates import Replicates, group_by, group_replicates, setup_columns
from sitemodel.arrays import FloatArray
from sitemodel.change import MULTIPATH_DB
from sitemodel.links.known import KnownLinks
from sitemodel.links.model import LinkModel
from sitemodel.measurements import Measurements
from sitemodel.site import Site, StatedBudget

_FEWEST_DEGREES = 5
_FEWEST_LINKS_ON_CHANNEL = 8
_BAD_CHANNEL_DB = -5.0


class LinkMeans(NamedTuple):
    """A survey's replicate groups, merged over channels if the site has a `[change]`."""

    groups: Replicates
    repeatability_db: float
    """The site's repeatability, widened by the multipath that is left in a mean over channels."""
    multipath_db: float | None = None
    channels: float = 1.0
    """The usual number of channels in a mean."""
    warnings: tuple[str, ...] = ()


def link_means(groups: Replicates, site: Site | None) -> LinkMeans:
    repeat_db = (site.budget if site else StatedBudget()).repeatability_db
    if site is None or not site.change.is_given:
        return LinkMeans(groups, repeat_db)
    rows = groups.rows
    first, link = group_by(*setup_columns(rows))
    counts, readings = np.bincount(link), np.bincount(link, groups.readings).astype(np.int64)
    heard = (np.bincount(link, rows.heard) > 0)[link]
    if np.count_nonzero(heard) - np.count_nonzero(readings) < _FEWEST_DEGREES:
        if site.change.kind != "reinstall":
            return LinkMeans(groups, repeat_db)
        return LinkMeans(groups, _widened(repeat_db, MULTIPATH_DB, 1), MULTIPATH_DB)
    level = unbiased_level(groups).copy()
    lost, frequency_hz = heard & ~rows.heard, rows.frequency_hz[heard]
    level[lost], _, multipath_db = expected_levels(
        level[heard], np.zeros(len(frequency_hz)), link[heard], frequency_hz
    )
    mean = np.bincount(link, level) / counts
    sent, received = (np.bincount(link, n).astype(np.int64) for n in (rows.sent, rows.received))
    merged = replace(
        rows.take(first),
        level=mean,
        frequency_hz=np.bincount(link, rows.frequency_hz) / counts,
        sent=np.where(readings > 0, received, sent),  # the mean already allows for what was lost
        received=received,
        saturated=np.bincount(link, rows.saturated) > counts / 2,
    )
    channels = float(np.median(counts[readings > 0]))
    warnings = _bad_channels(rows.frequency_hz[rows.heard], (level - mean[link])[rows.heard])
    return LinkMeans(
        replace(groups, rows=merged, readings=readings),
        _widened(repeat_db, multipath_db, channels),
        round(multipath_db, 2),
        channels,
        tuple(warnings),
    )


def with_known_links(model: LinkModel, rows: Measurements, site: Site) -> KnownLinks:
    """Add the measured links to a fitted model, as means over channels if its levels are such."""
    if model.multipath_db is None or not (rows.sent > 0).any():
        return KnownLinks.of(model, rows, site.budget.repeatability_db)
    means = link_means(group_replicates(rows.take(rows.sent > 0)), site)
    return KnownLinks.of(model, means.groups.rows, means.repeatability_db)


def _widened(repeat_db: float, multipath_db: float, channels: float) -> float:
    """A repeatability is the spread of the difference of two readings, hence the factor of two."""
    return math.sqrt(repeat_db**2 + 2 * multipath_db**2 / channels)


def _bad_channels(frequency_hz: FloatArray, fade_db: FloatArray) -> Iterator[str]:
    for each_hz in np.unique(frequency_hz[frequency_hz > 0]):
        on = frequency_hz == each_hz
        if np.count_nonzero(on) < _FEWEST_LINKS_ON_CHANNEL:
            continue
        error_db = fade_db[on].std() / math.sqrt(np.count_nonzero(on) / 2)  # both directions agree
        if (mean_db := fade_db[on].mean()) < min(_BAD_CHANNEL_DB, -3 * error_db):
            yield (
                f"The channel at {each_hz / 1e6:g} MHz is bad across the site: links read "
                f"{-mean_db:.0f} dB under their mean on it. Keep the network off it."
            )
