"""calibration.json: receivers' tables from dBFS to dBm."""

from pathlib import Path

from radios.levels import LevelTable, LevelTables
from relaybench.files.documents import read_as, stamped, write_json
from relaybench.files.schema import plain

_NOUN = "calibration"


def read_level_tables(path: Path) -> tuple[LevelTable, ...]:
    """Return the tables in a calibration file, or an empty tuple if there is no file yet."""
    return read_as(LevelTables, path, _NOUN).tables if path.exists() else ()


def add_level_table(path: Path, table: LevelTable) -> None:
    """Add a table to the file, replacing any for the same receiver and settings."""
    others = [each for each in read_level_tables(path) if each.receiver != table.receiver]
    write_json(path, stamped(_NOUN, plain(LevelTables((*others, table)))))
