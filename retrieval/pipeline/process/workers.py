"""Where tasks run: on a thread, on local processes or on a Dask cluster.

A spawned process imports this module first, so it imports nothing heavy.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from retrieval.core.ahead import keep_freed_memory, skip_last_collection, use_one_blas_thread
from retrieval.core.errors import InputError

Task = Callable[[], Any]
LOST = object()
"""The result of a task whose worker died even when it ran alone."""
_DEATHS_BEFORE_ALONE = 2
_CLUSTER_WAIT_S = 20
_ASK_EVERY_S = 1.0


@dataclass
class _Queued:
    task: Task
    label: Any
    deaths: int = 0

    @property
    def alone(self) -> bool:
        return self.deaths >= _DEATHS_BEFORE_ALONE


class Workers:
    """Runs tasks, again if their worker dies. With one worker, it stays in this process."""

    def __init__(self, count: int = 1) -> None:
        self._count = count
        self._executor: Executor | None = None
        self._waiting: deque[_Queued] = deque()
        self._running: dict[Future[Any], _Queued] = {}

    @property
    def slots(self) -> int:
        return self._count

    @property
    def has_room(self) -> bool:
        """Whether a worker would soon be idle. One task waits ready, to bridge a day's listing."""
        return len(self._waiting) + len(self._running) <= self.slots

    def limit(self, count: int) -> None:
        """Call this before the first task."""
        self._count = min(self._count, count)

    def stalled(self) -> str:
        """Say why no task can run, if none can."""
        return ""

    def add(self, task: Task, label: Any) -> None:
        self._waiting.append(_Queued(task, label))
        self._start_waiting()

    def finished(self, timeout_s: float) -> Iterator[tuple[Any, Any]]:
        """Yield label and result of the tasks that end in this time, or raise a task's error."""
        self._start_waiting()
        for future in wait(self._running, timeout_s, FIRST_COMPLETED).done:
            queued = self._running.pop(future)
            if not self._died(future):
                yield queued.label, future.result()
            elif queued.alone:
                yield queued.label, LOST
            else:
                queued.deaths += 1
                self._waiting.appendleft(queued)
        self._start_waiting()

    def close(self) -> None:
        self._waiting.clear()
        if self._executor is not None:
            self._executor.shutdown(cancel_futures=True)

    def _start_waiting(self) -> None:
        # One death breaks a whole local pool, so a suspect runs alone to clear the others.
        while self._waiting and len(self._running) < self.slots:
            if self._running and any(q.alone for q in (self._waiting[0], *self._running.values())):
                return
            queued = self._waiting.popleft()
            self._running[self._submit(queued.task)] = queued

    def _submit(self, task: Task) -> Future[Any]:
        if self._executor is not None:
            try:
                return self._executor.submit(task)
            except BrokenExecutor:
                self._executor.shutdown()
        if self._count == 1:
            self._executor = ThreadPoolExecutor(1, "wsi-process")
        else:
            context = multiprocessing.get_context("spawn")
            self._executor = ProcessPoolExecutor(self._count, context, _prepare_process)
        return self._executor.submit(task)

    def _died(self, future: Future[Any]) -> bool:
        return isinstance(future.exception(), BrokenExecutor)


class ClusterWorkers(Workers):
    """The workers must see the inputs and the output folder under the same paths as we do."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask: pip install 'wsi-workbench[cluster]'"
            ) from None
        try:
            self._client = Client(address, timeout=_CLUSTER_WAIT_S / 4, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address}: start one with `dask scheduler`"
            ) from error
        try:
            self._client.wait_for_workers(1, _CLUSTER_WAIT_S)
        except TimeoutError:
            self._client.close()
            raise InputError(f"{address} has no workers: start some with `dask worker`") from None
        super().__init__(sum(self._client.nthreads().values()))
        self._address = address
        self._executor = self._client.get_executor(pure=False)
        self._asked_at, self._has_workers = time.monotonic(), True

    def stalled(self) -> str:
        if time.monotonic() - self._asked_at > _ASK_EVERY_S:
            self._asked_at = time.monotonic()
            with suppress(OSError):  # A scheduler that has gone is reported by its tasks.
                self._has_workers = bool(self._client.nthreads())
        if self._has_workers:
            return ""
        return f"{self._address} has no worker left: waiting for one. Start it with `dask worker`"

    def add(self, task: Task, label: Any) -> None:
        if not self._waiting:
            self._count = max(1, sum(self._client.nthreads().values()))  # Workers come and go.
        super().add(task, label)

    def close(self) -> None:
        # Running tasks end at their next set, and the folder stays locked until they have.
        wait(self._running, _CLUSTER_WAIT_S if self._has_workers else 0)
        self._client.close()

    def _died(self, future: Future[Any]) -> bool:
        from distributed import KilledWorker

        if future.cancelled():
            raise InputError(f"the scheduler at {self._address} has gone: run again to resume")
        return isinstance(future.exception(), KilledWorker)


def _prepare_process() -> None:
    """The workers are the parallelism. Each ends with its parent, even one that is killed."""
    use_one_blas_thread()
    keep_freed_memory()
    skip_last_collection()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
