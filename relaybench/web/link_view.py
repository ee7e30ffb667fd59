"""One link as JSON for the map: its figures, its terrain profile and its history."""

from dataclasses import replace
from typing import Any

from relaybench.files.layers import distance_and_bearing
from relaybench.files.names import MONITORING, STORE
from relaybench.reporting import monitoring_text
from relaybench.reporting.monitoring_figures import levels_figure
from relaybench.reporting.page.links import link_facts
from relaybench.reporting.page.rendering import data_uri
from relaybench.reporting.page.terrain import elevation_of, link_profile
from relaybench.reporting.plan_text import percent
from relaybench.reporting.subject import Subject
from relaybench.reporting.terrain_figures import profile_figure
from relaybench.reporting.terrain_text import profile_facts
from relaybench.reporting.wording import NOTHING, figure, labelled, signed
from relaybench.store.database import open_database
from relaybench.store.link_history import past_measurements
from relaybench.web.folder import Folder
from relaybench.workflows.findings import load_monitoring
from sitemodel.errors import InputError
from sitemodel.plan import Node

_HEADER = ("When (UTC)", "Level", "Direction", "Heard", "Antennas (m)", "By")
_LEVEL_GROUND = "The site has no elevation, so the ground is taken as level."


def link_document(folder: Folder, subject: Subject, tx: str, rx: str) -> dict[str, Any]:
    link = next((k for k in subject.links if (k.planned.tx, k.planned.rx) == (tx, rx)), None)
    if not (link and subject.plan):
        raise InputError(f"The plan has no link from '{tx}' to '{rx}'.")
    nodes = subject.plan.nodes_by_id()
    length_m, bearing_deg = distance_and_bearing(nodes[tx], nodes[rx])
    facts = link_facts(link, subject.plan.unit) | {
        "Margin": None if link.margin_db is None else signed(link.margin_db, "dB"),
        "Chance it works": None if link.found else percent(link.planned.probability),
        "Length": f"{figure(length_m, 'm', '.0f')}, at {bearing_deg}° from {tx}",
    }
    return {
        "title": link.name,
        "facts": facts,
        "profile": _profile(subject, (tx, rx)),
        "measured": _measured(folder, subject, nodes[tx], nodes[rx]),
        "logged": _logged(folder, {tx, rx}),
    }


def _profile(subject: Subject, pair: tuple[str, str]) -> dict[str, Any]:
    if (elevation := elevation_of(subject)) is None:
        return {"note": _LEVEL_GROUND}
    try:
        found = link_profile(subject, elevation, pair)
    except InputError as error:
        return {"note": str(error)}
    picture = data_uri(profile_figure(found, pair))
    return {"picture": picture, "facts": labelled(profile_facts(found))}


def _measured(folder: Folder, subject: Subject, a: Node, b: Node) -> list[Any]:
    """A header and a row for each stored measurement of the link. Empty if there is none."""
    if not (store := folder.existing(STORE)):
        return []
    with open_database(store) as connection:
        found = past_measurements(connection, a, b, subject.origin)
    rows = [
        (
            f"{each.time:%Y-%m-%d %H:%M}",
            figure(each.level, each.unit),
            f"{each.tx} › {each.rx}",
            f"{each.received:,} of {each.sent:,}",
            ", ".join(figure(height_m, spec="g") for height_m in each.heights_m),
            each.kind + ", simulated" * each.simulated,
        )
        for each in found
    ]
    return [_HEADER, *rows] if rows else []


def _logged(folder: Folder, ends: set[str]) -> dict[str, Any] | None:
    """What `monitor` found of the link: its figures, its events, and any levels that it kept."""
    if not (path := folder.existing(MONITORING)):
        return None
    log = load_monitoring(path)
    if not (links := tuple(each for each in log.links if {each.tx, each.rx} == ends)):
        return None
    traces = tuple(each for each in log.traces if {each.tx, each.rx} == ends)
    log = replace(log, links=links, traces=traces)
    header, rows = monitoring_text.link_table(log, len(links))
    events = [
        each
        for each in log.events
        if ends in map(set, each.links) or (each.nodes and ends.issuperset(each.nodes))
    ]
    return {
        "source": log.source + ", simulated" * log.simulated,
        "table": [header, *([cell or NOTHING for cell in row] for row in rows)],
        "events": list(map(monitoring_text.event_title, events)),
        "picture": data_uri(levels_figure(log)) if traces else None,
    }
