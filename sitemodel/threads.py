"""The use of the processor's cores: our own threads share them out, and BLAS keeps to one.

BLAS threads spin while they wait. That doubles the processor time of our many small products, and
on a busy machine they wait for each other for far longer than the product takes.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8
_WORKER = "relaybench-worker"


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A context, or a function's decorator, within which BLAS uses a single thread."""
    controller = _blas()[0]
    # Within another's limit, the count to restore would be 1, and that might outlast the other.
    limited = all(each.num_threads == 1 for each in controller.lib_controllers)
    with nullcontext() if limited else controller.limit(limits=1):
        yield


@contextmanager
def usual_blas_threads() -> Iterator[None]:
    """A context that lifts that limit, for one factorisation so large that threads do pay."""
    controller, threads = _blas()
    with controller.limit(limits=threads):
        yield


@cache
def _blas() -> tuple[Any, int]:
    """The controller of the BLAS libraries, and the threads that they had at first."""
    import_module("scipy.linalg")  # it brings a BLAS of its own, which must be loaded to be found
    controller = import_module("threadpoolctl").ThreadpoolController().select(user_api="blas")
    return controller, min((each["num_threads"] for each in controller.info()), default=1)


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
