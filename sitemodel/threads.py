"""The use of the processor's cores: our own threads share them out, and BLAS keeps to one.

BLAS threads spin while they wait. That doubles the processor time of our many small products, and
on a busy machine they wait for each other for far longer than the product takes.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8
_WORKER = "relaybench-worker"


class _BlasLimit:
    """The limit is the whole process's, so it is lifted only when its last holder leaves."""

    def __init__(self) -> None:
        self._lock, self._holders, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def lifted(self) -> Iterator[None]:
        with self._lock:
            self._limit.close()
        try:
            yield
        finally:
            with self._lock:
                if self._holders:
                    self._limit.enter_context(_controller().limit(limits=1, user_api="blas"))

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._limit.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._limit.close()


_limit = _BlasLimit()
one_blas_thread = _limit.held
"""A context, or a function's decorator, within which BLAS uses a single thread."""
usual_blas_threads = _limit.lifted
"""A context that lifts that limit, for one factorisation so large that threads do pay."""


@cache
def _controller() -> Any:
    import_module("scipy.linalg")  # it brings a BLAS of its own, which must be loaded to be found
    return import_module("threadpoolctl").ThreadpoolController()


def in_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Yield each item's result in order, from as many threads as there are cores.

    Work that is itself in such a thread starts no more. If the caller stops early, as at Ctrl-C,
    only the items that were begun are waited for.
    """
    threads = min(os.cpu_count() or 1, _MOST_THREADS, len(items))
    if threads < 2 or threading.current_thread().name.startswith(_WORKER):
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads, _WORKER)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)
