"""Warnings about a fit, in plain words, each with what to do about it."""

from collections.abc import Iterator

import numpy as np

from calibration.likelihood import outlier_variance
from calibration.observations import Censoring, LinkObservations
from calibration.trend import TrendFit
from sitemodel.links.exponent import map_of
from sitemodel.links.model import Conditions, LinkModel
from sitemodel.links.summary import FitSummary
from sitemodel.measurements import Measurements
from sitemodel.site import Site

_FEW_LINKS = 8
_NARROW_RATIO = 3.0
_FAR_OFF_DB = 6.0
_ASYMMETRIC_DB = 3.0
_SURELY_BLOCKED = 0.95
_MOST_NAMED = 4


def on_exponent(summary: FitSummary, conditions: Conditions, site: Site | None) -> Iterator[str]:
    """Warnings that the survey was too small, too narrow in distance, or at other heights."""
    low, high = summary.exponent_interval
    shortest_m, longest_m = conditions.distances_m or (1.0, np.inf)
    if (heard := summary.links - summary.links_lost) < _FEW_LINKS:
        yield f"Only {heard} links were heard, so every figure is rough. Measure 20 or more."
    if longest_m < _NARROW_RATIO * shortest_m:
        yield (
            f"The range of distances, {shortest_m:.3g} to {longest_m:.3g} m, is too narrow to fix "
            f"the exponent ({low:.1f} to {high:.1f}). Measure also at about "
            f"{shortest_m / 3:.2g} m and {longest_m * 3:.3g} m."
        )
    elif low < 0.5:
        yield (
            f"The level may hardly fall with distance: the exponent is {low:.1f} to {high:.1f}. "
            "Check the positions and their units, and measure longer links."
        )
    if site and conditions.heights_m:
        yield from _on_heights(conditions.heights_m, site)


def on_plain(rows: Measurements) -> Iterator[str]:
    """A warning that ordinary least squares is biased, if any rows were not heard."""
    if lost := np.count_nonzero(~rows.heard):
        yield (
            f"A plain fit leaves out the {lost:,} rows on which nothing was heard, which makes the "
            "exponent too low. Plan on a fit that is not plain."
        )


def on_survey(rows: Measurements, fit: TrendFit, short_rows: int) -> Iterator[str]:
    """Warnings about censored, outlying or omitted readings, and about channels and radios."""
    observed, unit, threshold = fit.observed, rows.unit, fit.detection.threshold
    if fit.detection.truncated:
        yield (
            f"There are only packets that arrived, and their levels run into a floor near "
            f"{threshold:.0f} {unit}. The fit allows for the missing ones (a truncated "
            "likelihood), but is surer with them: record lost packets as rows with a blank level."
        )
    if observed.floor is not None:
        yield f"Readings pile up at {observed.floor:g} {unit}, and are taken as that or weaker."
    if saturated := np.count_nonzero(observed.censoring == Censoring.SATURATED):
        yield (
            f"Links that saturated the receiver ({saturated:,}) count as at least what it read. "
            "Lower the power for short links."
        )
    if short_rows:
        yield (
            f"{short_rows:,} rows were left out, on links shorter than four position errors. "
            "Tape such links, and give their distance_m."
        )
    if outliers := np.count_nonzero(outlier_variance(observed, fit.mean, 2 * fit.scatter_db**2)):
        yield f"Links far from the line ({outliers:,}) were given little weight in it."
    yield from _on_channels(observed)
    yield from _on_radios(fit)


def on_map(model: LinkModel) -> Iterator[str]:
    """A warning about the cells or land-cover classes that no measured path crossed."""
    trend = map_of(model)
    if trend is None or trend.zones is None or trend.zones.crossed.all():
        return
    unknown, names = ~trend.zones.crossed, trend.zones.names
    which = f"{unknown.sum()} of the map's {len(unknown)} cells"
    if names is not None:
        which = f"land cover {', '.join(names[unknown])}"
    yield f"No path crossed {which}, so the exponent there is a guess. Measure a link across."


def _on_heights(surveyed_m: tuple[float, float], site: Site) -> Iterator[str]:
    low, high = surveyed_m
    planned = {site.relay_height_m, *site.bases.height_m.tolist(), *site.users.height_m.tolist()}
    if strange := sorted(height for height in planned if not low / 1.25 <= height <= high * 1.25):
        span = f"{low:g} m" if low == high else f"{low:g} to {high:g} m"
        yield (
            f"The site has antennas at a height of {strange[0]:g} m, but the survey was at {span}. "
            "Predictions there are less sure: measure some links at that height."
        )


def _on_channels(observed: LinkObservations) -> Iterator[str]:
    if not (silent := observed.silent):
        return
    blocked_mhz = np.unique(silent.rows.frequency_hz[silent.blocked > _SURELY_BLOCKED]) / 1e6
    if len(blocked_mhz):
        yield (
            f"Nothing arrived at {', '.join(f'{mhz:g}' for mhz in blocked_mhz)} MHz on links that "
            "are strong on other channels. Look for interference. These losses count against "
            "delivery; if the network will avoid them, fit its own channels with --band LOW-HIGH."
        )


def _on_radios(fit: TrendFit) -> Iterator[str]:
    mixed, observed = fit.mixed, fit.observed
    roles = (mixed.prior.senders, "sends"), (mixed.prior.receivers, "reads")
    for (offsets, verb), columns in zip(roles, mixed.roles, strict=True):
        if len(offsets.names) < 2:
            continue
        off_db = fit.posterior.weights[columns] - np.median(fit.posterior.weights[columns])
        limit_db = max(_FAR_OFF_DB, 4.5 * np.median(np.abs(off_db)))
        for index in np.argsort(-np.abs(off_db))[:_MOST_NAMED]:
            if abs(off_db[index]) >= limit_db:
                yield (
                    f"Radio '{offsets.names[index]}' {verb} {abs(off_db[index]):.0f} dB "
                    f"{'above' if off_db[index] > 0 else 'below'} the others. That is allowed for; "
                    "check its antenna, its cable and where it stood."
                )
    if (apart_db := _between_directions_db(observed)) > _ASYMMETRIC_DB:
        yield (
            f"Links differ by direction, typically by {apart_db:.0f} dB. Check that the radios "
            "have the same power and antennas, and look for interference at one end."
        )


def _between_directions_db(observed: LinkObservations) -> float:
    """The median gap between a link's two directions. 0 if under three links show both."""
    rows, link = observed.groups.rows, observed.link
    outward = rows.tx == observed.paths.tx.take(link).device
    counts = [np.bincount(link, way) for way in (outward, ~outward)]
    both = observed.exact & (counts[0] > 0) & (counts[1] > 0)
    level = np.nan_to_num(observed.group_level)
    out, back = (
        np.bincount(link, level * way)[both] / count[both]
        for way, count in zip((outward, ~outward), counts, strict=True)
    )
    return float(np.median(np.abs(out - back))) if both.sum() >= 3 else 0.0
