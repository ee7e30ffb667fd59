"""Unpacking a downloaded .zip or .gz, within the limit on its expanded size."""

import gzip
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from relaybench.files import limits
from sitemodel.errors import InputError


@contextmanager
def unpacked(path: Path, suffixes: Collection[str]) -> Iterator[list[Path]]:
    """Yield temporary copies of an archive's files with these suffixes; any other file as it is."""
    if path.suffix.lower() not in (".zip", ".gz"):
        yield [path]
        return
    with TemporaryDirectory() as folder:
        if path.suffix.lower() == ".gz":
            _gunzip(path, Path(folder, path.stem))
        else:
            with limits.opened_archive(path) as archive:
                archive.extractall(folder)
        files = filter(Path.is_file, sorted(Path(folder).rglob("[!.]*")))
        if not (found := [each for each in files if each.suffix.lower() in suffixes]):
            raise InputError(f"{path}: it holds no {' or '.join(suffixes)} file. Unpack it.")
        yield found


def _gunzip(path: Path, target: Path) -> None:
    try:
        with gzip.open(path) as packed, target.open("wb") as file:
            while file.write(packed.read(1 << 20)):
                limits.require_expansion(path, file.tell(), limits.MAX_EXPANDED_BYTES)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: a damaged archive: {error}. Download it again.") from None
