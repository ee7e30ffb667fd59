"""A verification in words, for the terminal, JUnit and the report."""

from collections import Counter
from collections.abc import Callable

from sitemodel.quantities import LevelUnit
from sitemodel.verification import (
    ELSEWHERE,
    Diagnosis,
    RouteCheck,
    UserCounts,
    Verification,
    VerifiedLink,
)

_THIN_MARGIN_DB = 3.0
_CORRECTED_DB = 0.05
_MOST_NAMED = 3


def summary(verification: Verification) -> list[str]:
    """The sentences that apply to it."""
    told = (
        links_sentence(verification),
        users_sentence(verification) if verification.users != UserCounts() else None,
        routes_sentence(verification),
        *reservations(verification),
        drift_sentence(verification),
    )
    return list(filter(None, told))


def links_sentence(verification: Verification) -> str:
    counts = ", ".join(f"{count} {verdict}" for verdict, count in verification.counts.items())
    return f"Links{' (simulated)' if verification.simulated else ''}: {counts}."


def users_sentence(verification: Verification) -> str:
    users = verification.users
    return (
        f"Users: {users.served} served, {users.marginal} marginal, {users.unserved} unserved, "
        f"{users.unmeasured} unmeasured."
    )


def routes_sentence(verification: Verification) -> str:
    if not verification.routes:
        return "Routes: not checked, which takes a radio installed at every node of a route."
    counts = Counter(route.verdict for route in verification.routes)
    poorest = min((r.satisfaction for r in verification.routes if r.satisfaction), default=100)
    return (
        f"Routes: {counts['pass']} carried a file intact, {counts['fail']} did not, "
        f"{counts['not measured']} not measured."
    ) + f" The poorest delivers {poorest:.0f} % of packets." * (poorest < 99.5)


def reservations(verification: Verification) -> list[str]:
    """What a reader must know before relying on the verdicts."""
    links, told = verification.links, []
    if gaps := verification.route_gaps:
        more = f"; and {len(gaps) - _MOST_NAMED:,} more" * (len(gaps) > _MOST_NAMED)
        told.append(f"Not every route was tested: {'; '.join(gaps[:_MOST_NAMED])}{more}.")
    for applies, what, meaning in _RESERVATIONS:
        if count := sum(map(applies, links)):
            told.append(f"{what}: {count:,} of {len(links):,} links. {meaning}".strip())
    return told


def _is_thin(link: VerifiedLink) -> bool:
    return (
        link.verdict == "pass" and link.margin_db is not None and link.margin_db < _THIN_MARGIN_DB
    )


def _correction_db(link: VerifiedLink) -> float:
    """The larger of its two directions' corrections, or 0 if that is negligible."""
    heard = (way.correction_db for way in link.ways if way.measured is not None)
    return max((each for each in heard if abs(each) > _CORRECTED_DB), key=abs, default=0.0)


_RESERVATIONS: tuple[tuple[Callable[[VerifiedLink], bool], str, str], ...] = (
    (_is_thin, f"Passed with under {_THIN_MARGIN_DB:g} dB to spare", ""),
    (lambda link: link.directions == 1, "Measured one way only", "The other way may be weaker."),
    (
        lambda link: link.stand_in,
        "Measured with stand-in radios",
        "That tests their paths, and not the radios installed there.",
    ),
    (
        lambda link: bool(_correction_db(link)),
        "Corrected to the planned power and antennas",
        "They were measured with others.",
    ),
    (
        lambda link: any(way.delivery_kind != "raw" for way in link.ways),
        "Counted by round trips or with retries",
        "Their one-way delivery is not known.",
    ),
    (
        lambda link: link.earlier_packets > 0,
        "Measured on several occasions",
        "Only the latest was judged.",
    ),
    (
        lambda link: link.reason == ELSEWHERE,
        "Measured away from the planned place",
        "Measure there, or give the nodes' real places in the deployment sheet.",
    ),
)


def drift_sentence(verification: Verification) -> str | None:
    history = verification.history
    if len(history) < 2:
        return None
    told = f"{sum(each.passed for each in history)} of {len(history)} verifications passed."
    most = max(verification.links, key=lambda link: abs(link.drift_db or 0))
    if most.drift_db is None:
        return told
    return f"{told} The largest drift is {most.drift_db:+.1f} dB, on {most.name}."


def link_sentence(link: VerifiedLink, unit: LevelUnit) -> str:
    if not link.sent:
        return f"Not measured: {link.reason}." if link.reason else "No packet was sent on it."
    parts = [f"{link.received} of {link.sent} packets heard"]
    if link.measured is not None:
        parts.append(f"{link.measured:.1f} ± {link.error_db or 0:.1f} {unit}")
    for word, level in (("needs", link.threshold), ("predicted", link.predicted)):
        parts += [] if level is None else [f"{word} {level:.1f}"]
    return ", ".join([*parts, *link_remarks(link)]) + "."


def link_remarks(link: VerifiedLink) -> list[str]:
    remarks = {
        link.reason: link.reason,
        "deviates": link.deviates,
        "measured one way": link.directions == 1,
        "heard one way": any(not way.received for way in link.ways) and link.received,
        "stand-in": link.stand_in,
        f"corrected by {_correction_db(link):+.1f} dB": _correction_db(link),
    }
    return [remark for remark, holds in remarks.items() if holds]


def route_row(route: RouteCheck) -> tuple[str | None, ...]:
    """The route, its satisfaction, its rate in kbit/s and its verdict."""
    return (
        " > ".join(route.nodes),
        None if route.satisfaction is None else f"{route.satisfaction:.0f}",
        None if route.receive_rate_bps is None else f"{route.receive_rate_bps / 1000:.1f}",
        f"{route.verdict}: {route.note}" if route.note else route.verdict,
    )


def diagnosis_title(diagnosis: Diagnosis) -> str:
    place = diagnosis.node or (" - ".join(diagnosis.links[0]) if len(diagnosis.links) == 1 else "")
    percent = min(round(100 * diagnosis.confidence), 99)
    return f"{diagnosis.cause.capitalize()}{': ' + place if place else ''} ({percent} % sure)"


def clock_text(elapsed_s: float) -> str:
    minutes, seconds = divmod(round(elapsed_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
