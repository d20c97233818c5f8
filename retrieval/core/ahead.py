"""Works on the next few items while the caller takes the results in order."""

import atexit
import ctypes
import gc
import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 2
"""Each holds a frame in memory, and more would mostly wait for the interpreter."""
_OPENCV_THREADS = "OPENCV_FOR_THREADS_NUM"
_MALLOC_SETTINGS = ((-1, 2**27), (-3, 2**25), (-8, 1))
"""M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX."""


def use_one_blas_thread() -> None:
    """Our matrices are small, and idle BLAS threads spin on the core that the next frame needs.

    It works only before numpy is imported, and yields to the user's own setting.
    """
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", _OPENCV_THREADS):
        os.environ.setdefault(name, "1")


def keep_freed_memory() -> None:
    """Each frame needs arrays as large as the last one's, so glibc is told to keep them at hand.

    Left alone, it returns them to the system, which must then clear every page again.
    """
    if sys.platform == "linux" and (tune := getattr(ctypes.CDLL(None), "mallopt", None)):
        for setting, value in _MALLOC_SETTINGS:
            tune(setting, value)


@cache
def skip_last_collection() -> None:
    """Python would spend a tenth of a second freeing its modules, just before the process ends."""
    atexit.register(gc.freeze)


def worked_ahead(work: Callable[[T], R], items: Iterable[T]) -> Generator[Future[R], None, None]:
    """Yield the future of each item's work. Closing the iterator drops what has not begun."""
    threads = min(_MOST_THREADS, os.cpu_count() or 1)
    pool = ThreadPoolExecutor(threads, "wsi-ahead")
    begun: deque[Future[R]] = deque()
    try:
        for item in items:
            begun.append(pool.submit(work, item))
            if len(begun) > threads:
                yield begun.popleft()
        while begun:
            yield begun.popleft()
    finally:
        pool.shutdown(cancel_futures=True)


def all_worked(work: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Return each item's result, in order."""
    return [begun.result() for begun in worked_ahead(work, items)]
