"""Progress on standard error: bars for measuring, and a line for the stages of long computing.

Bars are paused while a question to the user needs the terminal.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from sitemodel.progress import COMPILING, Stage

if TYPE_CHECKING:
    import rich.progress

Progress = Callable[[int, int], None]
"""A callback that takes the units of work done so far, and the total."""

_LIVE_AFTER_S, _LOG_AFTER_S, _LOG_EVERY_S = 0.5, 2.0, 10.0
_bars: "list[rich.progress.Progress]" = []


def no_progress(done: int, total: int) -> None:
    pass


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Yield a callback that updates a bar on standard error, if that is a terminal."""
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(label, total=None)
        _bars.append(bar)
        try:
            yield lambda done, total: bar.update(task, completed=done, total=total)
        finally:
            _bars.remove(bar)


@contextmanager
def progress_paused() -> Iterator[None]:
    for bar in _bars:
        bar.stop()
    try:
        yield
    finally:
        for bar in _bars:
            bar.start()


@contextmanager
def stages_shown(stages: Sequence[Stage]) -> Iterator[None]:
    """Show the open stages on standard error: live on a terminal, or else a line now and then."""
    if _bars or os.environ.get("RELAYBENCH_PROGRESS") == "off":
        yield
        return
    with (_live if sys.stderr.isatty() else _logged)(stages, time.monotonic()):
        yield


@contextmanager
def _live(stages: Sequence[Stage], started_s: float) -> Iterator[None]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    def line() -> Text:
        spent_s = time.monotonic() - started_s
        text = describe(list(stages), spent_s) if spent_s >= _LIVE_AFTER_S else ""
        return Text(text, no_wrap=True, overflow="ellipsis")

    console = Console(stderr=True, soft_wrap=True)
    with Live(console=console, transient=True, redirect_stdout=False, get_renderable=line):
        yield


@contextmanager
def _logged(stages: Sequence[Stage], started_s: float) -> Iterator[None]:
    over, stream = threading.Event(), sys.stderr

    def log() -> None:
        due_s, said_compiling = _LOG_AFTER_S, False
        while not over.wait(_LOG_AFTER_S / 10):
            now, spent_s = list(stages), time.monotonic() - started_s
            compiling = spent_s >= _LOG_AFTER_S and any(each.name == COMPILING for each in now)
            if now and (spent_s >= due_s or (compiling and not said_compiling)):
                stream.write(describe(now, spent_s) + "\n")
                due_s, said_compiling = spent_s + _LOG_EVERY_S, said_compiling or compiling

    writer = threading.Thread(target=log, daemon=True)
    writer.start()
    try:
        yield
    finally:
        over.set()
        writer.join()


def describe(stages: Sequence[Stage], spent_s: float) -> str:
    """One line, such as "planning: searching; best so far 97.5 %; 12 s, 18 s left"."""
    if not stages:
        return ""
    names = ": ".join(dict.fromkeys((stages[0].name, stages[-1].name)))
    best = [f"best so far {each.best}" for each in stages if each.best]
    clock, limits = f"{spent_s:.0f} s", [each for each in stages if each.limit]
    if (left_s := (limits or stages[-1:])[0].left_s) is not None:
        clock += (
            f", {left_s:.0f} s left" if limits else f", about {left_s:.0f} s left in this stage"
        )
    return "; ".join([names, *best[-1:], clock])
