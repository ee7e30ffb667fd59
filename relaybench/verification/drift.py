"""The drift in link levels over the passes of a repeated verification."""

from dataclasses import replace

from sitemodel.verification import Snapshot, Verification

_MOST_SNAPSHOTS = 1000


def add_drift(earlier: Verification | None, latest: Verification, elapsed_s: float) -> Verification:
    """Return `latest` with the earlier passes as its history, and with each link's drift."""
    levels = tuple(None if k.measured is None else round(k.measured, 2) for k in latest.links)
    snapshot = Snapshot(elapsed_s=round(elapsed_s, 1), passed=latest.passed, measured=levels)
    past = earlier.history if earlier else ()
    links = (
        replace(link, drift_db=_drift_db(past, index, levels[index]))
        for index, link in enumerate(latest.links)
    )
    kept = past if len(past) < _MOST_SNAPSHOTS else (past[0], *past[2:])
    return replace(latest, links=tuple(links), history=(*kept, snapshot))


def _drift_db(past: tuple[Snapshot, ...], link: int, level: float | None) -> float | None:
    first = next((each.measured[link] for each in past if each.measured[link] is not None), None)
    return None if first is None or level is None else round(level - first, 2)
