"""Reading and writing whole files, with clear errors, and never half a file left behind."""

import math
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from charset_normalizer import from_bytes
from charset_normalizer.utils import any_specified_encoding

from relaybench.files.limits import MAX_DOCUMENT_BYTES
from sitemodel.errors import InputError, suggest

_UNICODE = ("ascii", "utf_8", "utf_16", "utf_32")


def require_file(path: Path, what: str, limit_bytes: float = math.inf) -> None:
    """Refuse a path that is a folder, is missing or is too large. `what` is its kind of file."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the {what} file in it.")
    if not path.exists():
        siblings = [each.name for each in path.parent.glob(f"*{path.suffix}") if each.is_file()]
        hint = (
            suggest(path.name, sorted(siblings)) if siblings else "Check the name and the folder."
        )
        raise InputError(f"{path}: there is no such {what} file. {hint}")
    if (size := path.stat().st_size) > limit_bytes:
        raise InputError(
            f"{path}: its size is {size / 1e6:,.0f} MB, and the limit for such a file is "
            f"{limit_bytes / 1e6:,.0f} MB. Split it, or thin it out."
        )


def read_bytes(path: Path, what: str) -> bytes:
    require_file(path, what, MAX_DOCUMENT_BYTES)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error


def read_text(path: Path, what: str) -> str:
    return decode(read_bytes(path, what))[0]


def decode(data: bytes) -> tuple[str, str]:
    """Return the text and its encoding, which is the first of these that fits.

    Unicode; the encoding that an XML header declares, or else Windows-1252; Latin-1.
    """
    match = from_bytes(
        data,
        cp_isolation=[*_UNICODE, any_specified_encoding(data) or "cp1252", "latin_1"],
        preemptive_behaviour=False,  # an editor may have made the declaration untrue
        # Score next to nothing: among digits, valid UTF-8 can score worse than its misreading.
        steps=1,
        chunk_size=1,
        threshold=100,
    ).best()
    assert match is not None  # Latin-1 decodes any bytes
    return str(match), match.encoding


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` atomically if the block succeeds."""
    scratch = path.parent / f".{path.stem}.{os.getpid()}.part{path.suffix}"
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file. Name a file to write.")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}.") from error


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def keep_copy(path: Path, label: str) -> Path:
    """Copy a file to the first free name such as `plan.label-1.json`, and return that name."""
    copies = (path.with_stem(f"{path.stem}.{label}-{number}") for number in count(1))
    copy = next(each for each in copies if not os.path.lexists(each))
    with replacing(copy) as scratch:
        shutil.copyfile(path, scratch)
    return copy
