"""What a store holds, less its wall times and run ids."""

from pathlib import Path

from relaybench.store.database import open_database
from relaybench.store.reading import stream_links


def records(store, run=1):
    """For each link, in order, its row and its packets."""
    with open_database(Path(store)) as connection:
        return [
            ({**link, "id": None, "run": None, "time": None}, [tuple(p)[1:] for p in packets])
            for link, packets in stream_links(connection, run)
        ]
