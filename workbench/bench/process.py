"""Runs a topic, or `wsi` as a user does, in a process of its own, so that nothing carries over."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from retrieval.core.ahead import keep_freed_memory
from retrieval.core.errors import InputError, describe_error
from workbench.bench.figure import Figure, Setup

# Linux starts a process's peak memory at that of its parent, so the parent must be a small one.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as file:
    print(os.waitstatus_to_exitcode(status), time.perf_counter() - start, file=file)
    print(usage.ru_maxrss, usage.ru_utime + usage.ru_stime, file=file)
"""


@dataclass(frozen=True)
class Finished:
    status: int
    seconds: float
    peak_mb: float
    """The largest of the process and its workers. NaN where the system does not tell."""
    out: str
    err: str
    processor_s: float = float("nan")
    """Of the process and its workers together."""


def run_wsi(*words: object) -> Finished:
    command = [sys.executable, "-P", "-m", "workbench", *map(str, words)]
    options: dict[str, Any] = {"capture_output": True, "text": True, "errors": "replace"}
    if sys.platform == "win32":
        start = time.perf_counter()
        run = subprocess.run(command, check=False, **options)
        seconds = time.perf_counter() - start
        return Finished(run.returncode, seconds, float("nan"), run.stdout, run.stderr)
    with tempfile.NamedTemporaryFile() as report:
        launcher = [sys.executable, "-I", "-S", "-c", _LAUNCHER, report.name]
        run = subprocess.run([*launcher, *command], check=True, **options)
        status, seconds, peak, processor_s = map(float, report.read().split())
    peak_mb = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Finished(int(status), seconds, peak_mb, run.stdout, run.stderr, processor_s)


def succeed(*words: object) -> Finished:
    done = run_wsi(*words)
    if done.status != 0:
        raise InputError(f"wsi {words[0]} failed: {done.err.strip()}")
    return done


def figures_apart(module: str, data: Path | None) -> Iterator[Figure]:
    """Measure a topic offscreen, with an empty cache, and with none of the user's settings."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    with tempfile.TemporaryDirectory(prefix="wsi-bench-") as folder, receiver:
        child = context.Process(target=_measure, args=(module, Path(folder), data, sender))
        child.start()
        sender.close()
        try:
            with suppress(EOFError):
                while isinstance(item := receiver.recv(), Figure):
                    yield item
                if item is not None:
                    raise InputError(item)
            child.join()
        finally:
            child.terminate()
            child.join()
    if child.exitcode:
        raise InputError(f"{module} ended with status {child.exitcode}")


def _measure(module: str, folder: Path, data: Path | None, sender: Any) -> None:
    os.environ.update(QT_QPA_PLATFORM="offscreen", WSI_STATE_DIR=str(folder / "state"))
    os.environ.pop("WSI_CACHE_MB", None)
    keep_freed_memory()  # As `wsi` itself does.
    (folder / "scratch").mkdir()
    try:
        for figure in import_module(module).figures(Setup(folder / "scratch", data)):
            sender.send(figure)
        sender.send(None)
    except (InputError, OSError) as error:
        sender.send(describe_error(error))
    except KeyboardInterrupt:
        pass  # The parent has heard it too.
