"""A live display and a question to the user cannot have the terminal at the same time."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol


class Display(Protocol):
    def start(self) -> None: ...

    def stop(self) -> None: ...


_displays: list[Display] = []


@contextmanager
def showing(display: Display) -> Iterator[None]:
    _displays.append(display)
    try:
        yield
    finally:
        _displays.remove(display)


@contextmanager
def displays_paused() -> Iterator[None]:
    for display in _displays:
        display.stop()
    try:
        yield
    finally:
        for display in _displays:
            display.start()
