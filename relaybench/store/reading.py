"""Reading a store: its runs, its packets as a stream, and its packets as measurements."""

import json
import logging
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from radios.traffic.rounds import Outcome
from relaybench.store.database import open_database
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin
from sitemodel.measurements import Measurements

log = logging.getLogger(__name__)

_COPIED = (
    *("tx_height_m", "rx_height_m", "tx_gain_db", "rx_gain_db"),
    *("accuracy_m", "tx_power_dbm", "frequency_hz"),
)


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    run: int
    kind: str
    site: str
    started: str
    finished: str | None
    seed: int
    program_version: str
    simulated: bool
    origin: Origin | None
    radios: dict[str, Any]
    links: int
    """Each direction counts, each time that it was measured."""
    sent: int
    received: int
    failed: int
    """The links that were not measured, or not in full, because a radio failed."""

    @property
    def surveys_the_ground(self) -> bool:
        """A verification does not: it also holds the faults that it found, such as a dead node."""
        return self.kind != "verify" and self.sent > 0


def summarise_runs(connection: sqlite3.Connection, only: int | None = None) -> list[RunSummary]:
    rows = connection.execute(
        """SELECT runs.*, total(sent > 0) AS links, count(failure) AS failed,
            total(sent) AS sent, total(received) AS received
        FROM runs LEFT JOIN links ON run = runs.id
        WHERE coalesce(:only, runs.id) = runs.id GROUP BY runs.id""",
        {"only": only},
    )
    return [_summary(row) for row in rows]


def stream_links(
    connection: sqlite3.Connection, run: int
) -> Iterator[tuple[sqlite3.Row, list[sqlite3.Row]]]:
    """Each row of `links` with its rows of `packets`, in the order of the campaign."""
    sql = "SELECT * FROM links WHERE run = ? ORDER BY stop, round, rx"
    for link in connection.execute(sql, (run,)):
        packets = connection.execute("SELECT * FROM packets WHERE link = ?", (link["id"],))
        yield link, packets.fetchall()


def read_store(path: Path, *, to_fit: bool = False) -> Measurements:
    """All its runs; or, to fit, its surveys if it has any. Real runs displace simulated ones."""
    with open_database(path) as connection:
        runs = chosen_runs(connection, path)
        surveys = [run for run in runs if run.surveys_the_ground and to_fit]
        parts = [run_measurements(connection, each.run) for each in surveys or runs]
    parts[0] = replace(parts[0], sources=(str(path),))
    return Measurements.join(parts)


def chosen_runs(
    connection: sqlite3.Connection, path: Path, only: int | None = None
) -> list[RunSummary]:
    """The run asked for; or else the real runs that measured something, or else the simulated."""
    measured = {row["run"] for row in connection.execute("SELECT DISTINCT run FROM links")}
    if not measured:
        raise InputError(f"{path} holds no measurements yet. Run `relaybench survey` first.")
    if only is not None and only not in measured:
        raise InputError(f"{path} has no measurements of a run {only}. See `relaybench runs`.")
    runs = [run for run in summarise_runs(connection, only) if run.run in measured]
    real = [run for run in runs if not run.simulated]
    if real and len(real) < len(runs):
        log.warning("%s: its simulated runs are left out, since it has real ones.", path)
    if relayed := connection.execute("SELECT total(last_hop) FROM links").fetchone()[0]:
        log.warning("%s: on %d links, the level may be that of a router in between.", path, relayed)
    return real or runs


def run_measurements(
    connection: sqlite3.Connection, run: int, *, by_place: bool = False
) -> Measurements:
    """A row for each packet. `by_place` names the ends by their spots' labels, not their radios."""
    header = connection.execute("SELECT * FROM runs WHERE id = ?", (run,)).fetchone()
    links, blocks = [], [np.empty((0, 5))]
    for link, packets in stream_links(connection, run):
        links.append(link)
        blocks.append(np.array([tuple(packet) for packet in packets], float).reshape(-1, 5))
    _, _, outcome, level, saturated = np.concatenate(blocks).T
    repeats = [len(block) for block in blocks[1:]]
    offered = [radio.get("power_levels_dbm", ()) for radio in json.loads(header["radios"]).values()]
    return Measurements.of(
        level,
        sent=np.isin(outcome, (Outcome.HEARD, Outcome.LOST)),
        received=outcome == Outcome.HEARD,
        saturated=saturated,
        **{name: np.repeat(v, repeats, axis=0) for name, v in _columns(links, by_place).items()},
        unit=links[0]["unit"] if links else "dBm",
        origin=_origin(header),
        simulated=bool(header["simulated"]),
        power_levels_dbm=tuple(sorted({power for powers in offered for power in powers})),
    )


def _columns(links: Sequence[sqlite3.Row], by_place: bool) -> dict[str, Any]:
    def column(name: str, dtype: type = float) -> Any:
        return np.array([link[name] for link in links], dtype)

    columns = {name: column(name) for name in _COPIED}
    columns["raw_delivery"] = column("delivery_kind", str) == "raw"
    for end in ("tx", "rx"):
        columns[end] = column(f"{end}_place" if by_place else end, str)
        columns[f"{end}_xy_m"] = np.column_stack([column(f"{end}_x_m"), column(f"{end}_y_m")])
    return columns


def _origin(run: sqlite3.Row) -> Origin | None:
    return None if run["origin_lat"] is None else Origin(run["origin_lat"], run["origin_lon"])


def _summary(row: sqlite3.Row) -> RunSummary:
    copied = ("kind", "site", "started", "finished", "seed", "program_version", "failed")
    return RunSummary(
        run=row["id"],
        simulated=bool(row["simulated"]),
        origin=_origin(row),
        radios=json.loads(row["radios"]),
        links=int(row["links"]),
        sent=int(row["sent"]),
        received=int(row["received"]),
        **{name: row[name] for name in copied},
    )
