"""A sweep's folder: the journal from which it resumes, and its tables."""

import csv
import io
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from relaybench.files.disk import read_text, write_text
from relaybench.sweeps.trials import Row
from sitemodel.errors import InputError


class Journal:
    """A line for each finished run, by the run's key, added the moment that it finishes."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "journal.jsonl"

    def read(self) -> dict[str, Row]:
        outcomes = {}
        for line in read_text(self.path, "journal").splitlines() if self.path.exists() else ():
            with suppress(ValueError, TypeError):  # torn by a crash, so the run is repeated
                key, outcome = json.loads(line)
                outcomes[key] = outcome
        return outcomes

    def add(self, key: str, outcome: Row) -> None:
        """The line break comes first, so that a torn line cannot spoil the next."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps([key, outcome]))
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}.") from error


def write_table(path: Path, rows: Sequence[Row]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())
