"""The one way that hot loops are compiled."""

import inspect
import logging
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_UNCOUNTED = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_PARTS: set[Callable[..., Any]] = set()


def cached_jit(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit`, cached on disk if there is a folder in which numba can write."""

    def compile_later(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # the install and the home folder are both read-only
            _warn_of_no_cache()
            return cast(Function, numba.njit(**options)(function))

    return compile_later


def kernel(function: Function) -> Function:
    """Compile with numba, cached on disk and free of the GIL, so that threads can share the work.

    Import a kernel of another file by its own name: then a change there renews this one's cache.
    """
    return cached_jit(nogil=True)(_stamped(function))


def inner_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so need not count references to its arguments.

    With state in tuples of many arrays, that counting costs several times the work itself.
    """
    return cached_jit(nogil=True, **_UNCOUNTED)(_stamped(function))


def inner_part(function: Function) -> Function:
    """Compiled into the inner kernels that call it. Called from Python, it is plain Python."""
    _PARTS.add(_stamped(function))
    return cast(Function, register_jitable(**_UNCOUNTED)(function))


def _stamped(function: Function) -> Function:
    """numba watches only a function's own file, but it names the cache after the function."""
    known = [
        each.py_func if is_jitted(each) else _part(each) for each in function.__globals__.values()
    ]
    if imported := [each for each in known if each and each.__module__ != function.__module__]:
        sources = "".join(each.__qualname__ + _digest(inspect.getfile(each)) for each in imported)
        function.__qualname__ += f"_{zlib.crc32(sources.encode()):08x}"
    return function


def _part(value: Any) -> Any:
    return value if inspect.isfunction(value) and value in _PARTS else None


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__name__).warning(
        "There is no writable folder for compiled code, so each run compiles it again. "
        "Set NUMBA_CACHE_DIR to a writable folder to save that time."
    )


@cache
def _digest(file: str) -> str:
    return str(zlib.crc32(Path(file).read_bytes()))
