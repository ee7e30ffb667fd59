"""Reading a store: its runs, its packets as a stream, and its packets as measurements."""

import json
import logging
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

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


def runs_for(
    connection: sqlite3.Connection,
    purpose: Literal["fit", "read"],
    *,
    simulated: bool | None = None,
    before: int | None = None,
) -> list[RunSummary]:
    """The runs that count for a purpose, oldest first.

    To "read" a store is to take every run that tried to measure something. A "fit" takes only
    the runs that survey the ground. Real and simulated runs never count together: the real ones
    are taken if there are any, unless `simulated` says which. `before` is a run's number.
    """
    measured = {row["run"] for row in connection.execute("SELECT DISTINCT run FROM links")}
    runs = [
        run
        for run in summarise_runs(connection)
        if (run.surveys_the_ground if purpose == "fit" else run.run in measured)
        and (before is None or run.run < before)
    ]
    if simulated is None:
        simulated = all(run.simulated for run in runs)
        if not simulated and any(run.simulated for run in runs):
            log.warning("The store's simulated runs are left out, since it has real ones.")
    return [run for run in runs if run.simulated == simulated]


def read_runs(
    connection: sqlite3.Connection, runs: Sequence[RunSummary], source: object
) -> Measurements | None:
    """The packets of these runs, or None if there are no runs. `source` names them in messages."""
    parts = [run_measurements(connection, each.run) for each in runs]
    return replace(Measurements.join(parts), sources=(str(source),)) if parts else None


def read_store(path: Path, *, to_fit: bool = False) -> Measurements:
    """The packets of the runs that count. A store that has none is refused."""
    with open_database(path) as connection:
        runs = runs_for(connection, "fit") if to_fit else []
        rows = read_runs(connection, runs or chosen_runs(connection, path), path)
    assert rows is not None
    return rows


def chosen_runs(
    connection: sqlite3.Connection, path: Path, only: int | None = None
) -> list[RunSummary]:
    """The run asked for, or else those that count when a store is read. There is at least one."""
    if only is None:
        if runs := runs_for(connection, "read"):
            return runs
        raise InputError(f"{path} holds no measurements yet. Run `relaybench survey` first.")
    if connection.execute("SELECT 1 FROM links WHERE run = ?", (only,)).fetchone():
        return summarise_runs(connection, only)
    raise InputError(f"{path} has no measurements of a run {only}. See `relaybench runs`.")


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
        run=run_id(connection, run),
        site=header["site"],
        verification=header["kind"] == "verify",
        unit=links[0]["unit"] if links else "dBm",
        origin=_origin(header),
        simulated=bool(header["simulated"]),
        power_levels_dbm=tuple(sorted({power for powers in offered for power in powers})),
    )


def run_id(connection: sqlite3.Connection, run: int) -> str:
    """Unlike a run's number, this is the same in every store that holds the run.

    It starts with a letter so that a spreadsheet never takes it for a number.
    """
    return f"r{connection.execute('SELECT uid FROM runs WHERE id = ?', (run,)).fetchone()[0][:8]}"


def _columns(links: Sequence[sqlite3.Row], by_place: bool) -> dict[str, Any]:
    def column(name: str, dtype: type = float) -> Any:
        return np.array([link[name] for link in links], dtype)

    columns = {name: column(name) for name in _COPIED}
    columns["raw_delivery"] = column("delivery_kind", str) == "raw"
    columns["retried"] = column("delivery_kind", str) == "retried"
    columns["last_hop"] = column("last_hop", bool)
    columns["time_s"] = np.array([datetime.fromisoformat(k["time"]).timestamp() for k in links])
    for end in ("tx", "rx"):
        columns[end] = column(f"{end}_place" if by_place else end, str)
        columns[f"{end}_xy_m"] = np.column_stack([column(f"{end}_x_m"), column(f"{end}_y_m")])
    return columns


def _origin(run: sqlite3.Row) -> Origin | None:
    return None if run["origin_lat"] is None else Origin(run["origin_lat"], run["origin_lon"])


def _summary(row: sqlite3.Row) -> RunSummary:
    copied = ("kind", "site", "started", "finished", "program_version", "failed")
    return RunSummary(
        run=row["id"],
        seed=int(str(row["seed"]), 0),  # one too large for SQLite is stored as hexadecimal text
        simulated=bool(row["simulated"]),
        origin=_origin(row),
        radios=json.loads(row["radios"]),
        links=int(row["links"]),
        sent=int(row["sent"]),
        received=int(row["received"]),
        **{name: row[name] for name in copied},
    )
