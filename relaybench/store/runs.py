"""Starting, resuming and writing a run."""

import json
import sqlite3
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from itertools import count, repeat
from typing import Any

from radios.radio import Settings
from radios.traffic.rounds import LinkResult
from relaybench.movers.mover import Spot
from relaybench.store.database import insert, transaction
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin


@dataclass(frozen=True, kw_only=True)
class RunHeader:
    kind: str
    site: str
    seed: int
    simulated: bool
    origin: Origin | None
    radios: Mapping[str, Any]
    """Each radio's description and settings, as plain data."""
    job: Mapping[str, Any]
    """All that must be the same if the run is to resume, as plain data."""


class Run:
    def __init__(self, connection: sqlite3.Connection, number: int) -> None:
        self.connection, self.number = connection, number

    @classmethod
    def start(cls, connection: sqlite3.Connection, header: RunHeader) -> "Run":
        _set_durability(connection, header)
        row = {
            "uid": uuid.uuid4().hex,
            "kind": header.kind,
            "site": header.site,
            "seed": header.seed,
            "program_version": _program_version(),
            "started": _now(),
            "simulated": header.simulated,
            "origin_lat": header.origin and header.origin.lat,
            "origin_lon": header.origin and header.origin.lon,
            "radios": json.dumps(header.radios),
            "job": json.dumps(header.job),
        }
        return cls(connection, insert(connection, "runs", row))

    @classmethod
    def resume(cls, connection: sqlite3.Connection, header: RunHeader) -> "Run":
        """The latest run of this kind; a new one if it was stopped before it began."""
        row = connection.execute(
            "SELECT id, job FROM runs WHERE kind = ? ORDER BY id DESC", (header.kind,)
        ).fetchone()
        if row is None:
            return cls.start(connection, header)
        if changes := list(_changes(json.loads(row["job"]), json.loads(json.dumps(header.job)))):
            raise InputError(
                f"run {row['id']} cannot be resumed, because {'; '.join(changes)}. "
                "Change that back, or leave out --resume to start a new run."
            )
        _set_durability(connection, header)
        return cls(connection, row["id"])

    def rounds_done(self) -> set[tuple[int, int]]:
        """As pairs of stop and round."""
        sql = "SELECT DISTINCT stop, round FROM links WHERE run = ?"
        return {(stop, turn) for stop, turn in self.connection.execute(sql, (self.number,))}

    def add_round(
        self,
        stop: int,
        turn: int,
        results: Sequence[LinkResult],
        spots: Mapping[str, Spot],
        settings: Settings,
    ) -> None:
        """Store a whole round, or nothing of it. `settings` are the sender's."""
        common = {"run": self.number, "stop": stop, "round": turn, "time": _now()}
        with transaction(self.connection):
            for result in results:
                row = common | _link_row(result, spots, settings)
                link = insert(self.connection, "links", row)
                columns = (result.outcome, result.level, result.saturated.astype(int))
                rows = zip(repeat(link), count(), *(column.tolist() for column in columns))
                self.connection.executemany("INSERT INTO packets VALUES (?, ?, ?, ?, ?)", rows)

    def forget_stop(self, stop: int) -> None:
        self.connection.execute("DELETE FROM links WHERE run = ? AND stop = ?", (self.number, stop))

    def note(self, key: str) -> Any:
        """What `set_note` stored; None if nothing."""
        sql = "SELECT value FROM notes WHERE run = ? AND key = ?"
        row = self.connection.execute(sql, (self.number, key)).fetchone()
        return row and json.loads(row["value"])

    def set_note(self, key: str, value: Any) -> None:
        sql = "INSERT OR REPLACE INTO notes VALUES (?, ?, ?)"
        self.connection.execute(sql, (self.number, key, json.dumps(value)))

    def finish(self) -> None:
        sql = "UPDATE runs SET finished = ? WHERE id = ? AND finished IS NULL"
        self.connection.execute(sql, (_now(), self.number))


def _link_row(result: LinkResult, spots: Mapping[str, Spot], settings: Settings) -> dict[str, Any]:
    row: dict[str, Any] = {
        "accuracy_m": max(spots[end].accuracy_m or 0 for end in (result.tx, result.rx)) or None,
        "tx_power_dbm": settings.power_dbm,
        "frequency_hz": settings.frequency_hz,
        "unit": result.unit,
        "delivery_kind": result.delivery_kind,
        "duplicates": result.duplicates,
        "strangers": result.strangers,
    }
    for end, radio in (("tx", result.tx), ("rx", result.rx)):
        spot = spots[radio]
        row |= {end: radio, f"{end}_place": spot.label, f"{end}_height_m": spot.height_m}
        row |= {f"{end}_x_m": spot.xy_m[0], f"{end}_y_m": spot.xy_m[1]}
        row[f"{end}_gain_db"] = spot.gain_db
    return row


def _changes(before: Any, now: Any, name: str = "") -> Iterator[str]:
    if isinstance(before, dict) and isinstance(now, dict):
        for key in {**before, **now}:
            yield from _changes(before.get(key), now.get(key), f"{name}.{key}".lstrip("."))
    elif before != now:
        brief = len(f"{before}{now}") < 40
        yield f"{name} was {before} and is now {now}" if brief else f"{name} changed"


def _set_durability(connection: sqlite3.Connection, header: RunHeader) -> None:
    """Real measurements must outlive a flat battery. Simulated ones can be made again."""
    connection.execute(f"PRAGMA synchronous = {'NORMAL' if header.simulated else 'FULL'}")


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


@cache
def _program_version() -> str:
    return version("relaybench")
