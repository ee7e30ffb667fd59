"""Progress bars, which are paused while a question to the user needs the terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import rich.progress

Progress = Callable[[int, int], None]
"""A callback that takes the units of work done so far, and the total."""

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
