"""Fixtures that give anyone's tests simulated radios.

pytest loads this at every start, in any project. So it stands outside the package `relaybench`
and imports nothing of it until a fixture is used.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from relaybench import Radio, Testbed


@pytest.fixture
def mock_testbed() -> Callable[..., Testbed]:
    """Gives a function that makes a testbed of simulated radios.

    Call it with their positions in metres, and any settings of the medium: `mock_testbed({"a": (0,
    0), "b": (30, 0)}, **medium)`.
    """
    from relaybench.files.testbed import simulated_testbed

    return simulated_testbed


@pytest.fixture
def mock_radios(mock_testbed: Callable[..., Testbed]) -> Iterator[Callable[..., list[Radio]]]:
    """Gives a function like `mock_testbed` that returns open radios, closed after the test."""

    def open_radios(positions_m: Mapping[str, tuple[float, float]], **medium: Any) -> list[Radio]:
        rig = rigs.enter_context(mock_testbed(positions_m, **medium).open())
        return rig.radios(*positions_m)

    with ExitStack() as rigs:
        yield open_radios
