"""The decorators that compile hot loops with numba."""

import inspect
import logging
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted, register_jitable

from sitemodel.progress import compiling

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
    """Compile with numba, cached on disk and releasing the GIL, so that threads run in parallel.

    Import a kernel from another file by name: only then does a change there renew this one's cache.
    """
    return cached_jit(nogil=True)(_stamped(function))


def inner_kernel(function: Function) -> Function:
    """Like `kernel`, but without reference counting, for a function that allocates no arrays.

    With state in tuples of many arrays, that counting costs several times the work itself.
    """
    return cached_jit(nogil=True, **_UNCOUNTED)(_stamped(function))


def inner_part(function: Function) -> Function:
    """Mark a helper to be compiled into the inner kernels that call it. Python can call it too."""
    _PARTS.add(_stamped(function))
    return cast(Function, register_jitable(**_UNCOUNTED)(function))


def compile_for(function: Any, *arguments: Any) -> None:
    """Compile a kernel for these arguments now: in another thread, Ctrl-C could not stop that."""
    if not function.signatures:
        function.compile(tuple(map(numba.typeof, arguments)))


class _CompilingStage(event.Listener):  # type: ignore[misc]
    """Follows numba's compiling, which takes one function and those that it calls at a time."""

    def __init__(self) -> None:
        self._depth, self._stage = 0, ExitStack()

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._stage.enter_context(compiling())

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self._stage.close()


event.register("numba:compile", _CompilingStage())


def _stamped(function: Function) -> Function:
    """Add a checksum of imported kernels' files to the function's name, to expire its cache.

    numba watches only a function's own file, but it names the cache after the function.
    """
    values = function.__globals__.values()
    known = [each.py_func for each in values if is_jitted(each)]
    known += [each for each in values if inspect.isfunction(each) and each in _PARTS]
    if imported := [each for each in known if each.__module__ != function.__module__]:
        sources = "".join(each.__qualname__ + _digest(inspect.getfile(each)) for each in imported)
        function.__qualname__ += f"_{zlib.crc32(sources.encode()):08x}"
    return function


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__name__).warning(
        "There is no writable folder for compiled code, so each run compiles it again. "
        "Set NUMBA_CACHE_DIR to a writable folder to save that time."
    )


@cache
def _digest(file: str) -> str:
    return str(zlib.crc32(Path(file).read_bytes()))
