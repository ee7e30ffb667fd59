"""The one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with numba, cached on disk and free of the GIL, so that threads can share the work.

    The cache does not notice when a kernel in another file changes: keep callees in the same file.
    """
    return cast(Function, numba.njit(cache=True, nogil=True)(function))
