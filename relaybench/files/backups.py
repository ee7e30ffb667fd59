"""A radio's settings, as they were before `provision` changed them."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

from relaybench.files.documents import read_json, stamped, write_json
from relaybench.files.schema import parse, plain


@dataclass(frozen=True, kw_only=True)
class Backup:
    model: str
    address: str
    settings: dict[str, str]


def read_backup(path: Path) -> Backup:
    return parse(Backup, read_json(path, "backup"), str(path), strict_keys=False)


def write_backup(folder: Path, backup: Backup) -> Path:
    """Write a backup under a new name, so that the first keeps the radio's original settings."""
    stem = re.sub(r"\W", "_", backup.address)
    paths = (folder / f"{stem}-{number}.json" for number in itertools.count(1))
    path = next(path for path in paths if not path.exists())
    write_json(path, stamped("backup", plain(backup)))
    return path
