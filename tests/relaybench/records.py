"""What a store holds, less its wall times and run ids."""

from pathlib import Path

from relaybench.store.database import open_database
from relaybench.store.reading import stream_links


def records(store, run=1):
    """For each link, in order, its row and its packets."""
    sql = "SELECT number, outcome, level, saturated FROM packets WHERE link = ?"
    with open_database(Path(store)) as connection:
        return [
            (
                {**link, "id": None, "run": None, "time": None},
                list(map(tuple, connection.execute(sql, (link["id"],)))),
            )
            for link, _ in stream_links(connection, run)
        ]
