"""A verification in words, for the terminal, JUnit and the report."""

from collections import Counter

from sitemodel.quantities import LevelUnit
from sitemodel.verification import Diagnosis, RouteCheck, UserCounts, Verification, VerifiedLink


def summary(verification: Verification) -> list[str]:
    """The sentences that apply to it."""
    told = (
        links_sentence(verification),
        users_sentence(verification) if verification.users != UserCounts() else None,
        routes_sentence(verification),
        stand_in_sentence(verification),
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


def stand_in_sentence(verification: Verification) -> str | None:
    if not (count := sum(link.stand_in for link in verification.links)):
        return None
    return (
        f"Measured with stand-in radios: {count} of {len(verification.links)} links. That tests "
        "their paths, and not the radios installed there."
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
        return "No packet was sent on it."
    parts = [f"{link.received} of {link.sent} packets heard"]
    if link.measured is not None:
        parts.append(f"{link.measured:.1f} ± {link.error_db or 0:.1f} {unit}")
    for word, level in (("needs", link.threshold), ("predicted", link.predicted)):
        parts += [] if level is None else [f"{word} {level:.1f}"]
    return ", ".join([*parts, *link_remarks(link)]) + "."


def link_remarks(link: VerifiedLink) -> list[str]:
    ways = (link.forward, link.reverse)
    remarks = {
        "deviates": link.deviates,
        "measured one way": link.directions == 1,
        "heard one way": any(way and not way.received for way in ways) and link.received,
        "stand-in": link.stand_in,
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
