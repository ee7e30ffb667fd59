"""Standard output and standard error that never raise, so that a command finishes its files."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from sitemodel.errors import InputError

_READER_GONE = (errno.EPIPE, errno.EINVAL, errno.EBADF)  # Windows gives EINVAL for a broken pipe


class _Stream:
    """A text stream that records its first write error, and then discards all output."""

    buffer = None  # or typer would write to the buffer directly

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._watched():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._watched():
            self._stream.flush()

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            # Python flushes the stream again as it exits, and that must not fail.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Keep errors in writing standard output and standard error from stopping a command.

    Output lost to a full disk turns exit status 0 into 2. A closed pipe leaves the status alone.
    """
    with ExitStack() as stack:
        out, err = (
            _Stream(each or stack.enter_context(open(os.devnull, "w")))  # noqa: PTH123
            for each in (sys.stdout, sys.stderr)
        )
        stack.enter_context(redirect_stdout(cast(TextIO, out)))
        stack.enter_context(redirect_stderr(cast(TextIO, err)))
        try:
            yield
        except SystemExit as ending:
            lost = [_report_loss(out, "standard output"), _report_loss(err, "standard error")]
            if any(lost) and not ending.code:
                sys.exit(InputError.exit_status)
            raise


def output_has_failed() -> bool:
    """Whether a write to standard output has failed, so that an endless display should stop."""
    return getattr(sys.stdout, "failure", None) is not None


def _report_loss(stream: _Stream, name: str) -> bool:
    stream.flush()
    if stream.failure is None or stream.failure.errno in _READER_GONE:
        return False
    print(f"error: {name} cannot be written: {stream.failure.strerror}.", file=sys.stderr)
    return True
