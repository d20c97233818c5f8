"""Runs `wsi` as a user does, in a process of its own, and measures it."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Finished:
    status: int
    seconds: float
    peak_mb: float
    """The largest of the process and its workers. NaN where the system does not tell."""
    out: str
    err: str


def run_wsi(*words: object) -> Finished:
    command = [sys.executable, "-P", "-m", "workbench", *map(str, words)]
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=out, stderr=err)
        peak_mb = float("nan")
        if sys.platform == "win32":
            child.wait()
        else:
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
            peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        seconds = time.perf_counter() - start
        out.seek(0)
        err.seek(0)
        texts = (file.read().decode(errors="replace") for file in (out, err))
        return Finished(child.returncode, seconds, peak_mb, *texts)
