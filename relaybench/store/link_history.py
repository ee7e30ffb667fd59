"""Every measurement that a store holds of one link, found by where its ends stood."""

import sqlite3
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from relaybench.store.reading import runs_for
from sitemodel.geometry.origin import Origin
from sitemodel.plan import Node
from sitemodel.readings import Outcome

_MATCHING_M = 1.0
_QUERY = """
    SELECT min(time) AS time, unit, tx_height_m, rx_height_m, avg(level) AS level,
        total(outcome IN (:heard, :lost)) AS sent, total(outcome = :heard) AS received
    FROM links JOIN packets ON link = links.id
    WHERE run = :run
        AND max(abs(tx_x_m - :tx_x), abs(tx_y_m - :tx_y), abs(rx_x_m - :rx_x), abs(rx_y_m - :rx_y))
            <= max(:near, coalesce(accuracy_m, 0))
    GROUP BY unit, tx_height_m, rx_height_m, tx_power_dbm
"""


@dataclass(frozen=True, kw_only=True)
class PastMeasurement:
    """One direction of a link in one run, at one pair of heights and one power."""

    time: datetime
    kind: str
    """The command that made the run."""
    simulated: bool
    tx: str
    rx: str
    heights_m: tuple[float | None, float | None]
    level: float | None
    unit: str
    sent: int
    received: int


def past_measurements(
    connection: sqlite3.Connection, a: Node, b: Node, origin: Origin | None
) -> list[PastMeasurement]:
    """What was measured between two nodes' places, which are metres from `origin`. Newest first.

    A radio counts as at a place if it stood within 1 m, or within the error of its position.
    """
    found = []
    for run in runs_for(connection, "read"):
        for tx, rx in ((a, b), (b, a)):
            ends_m = np.array([tx.place_m[:2], rx.place_m[:2]], float)
            ends_m = run.origin.reproject(ends_m, origin) if run.origin and origin else ends_m
            values = dict(zip(("tx_x", "tx_y", "rx_x", "rx_y"), ends_m.flat, strict=True))
            values |= {"heard": int(Outcome.HEARD), "lost": int(Outcome.LOST)}
            found += [
                PastMeasurement(
                    time=datetime.fromisoformat(row["time"]),
                    kind=run.kind,
                    simulated=run.simulated,
                    tx=tx.id,
                    rx=rx.id,
                    heights_m=(row["tx_height_m"], row["rx_height_m"]),
                    level=row["level"],
                    unit=row["unit"],
                    sent=int(row["sent"]),
                    received=int(row["received"]),
                )
                for row in connection.execute(
                    _QUERY, values | {"run": run.run, "near": _MATCHING_M}
                )
                if row["sent"]
            ]
    return sorted(found, key=lambda each: each.time, reverse=True)
