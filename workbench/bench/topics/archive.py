"""Ten simulated days, on one process, on two, and on a Dask cluster that loses a worker.

The cluster has two one-thread workers on loopback. One is killed when half of the pictures exist.
Products are compared byte for byte. The topic needs 13 GB of disk and about half an hour;
`WSI_BENCH_HOURS=2` shortens each day to two hours.
"""

import hashlib
import os
import shutil
import signal
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path

from retrieval.core.errors import InputError
from retrieval.pipeline.demo import write_demo
from retrieval.simulate.scenario import DEFAULT_START, Scenario
from workbench.bench.figure import Figure, Setup
from workbench.bench.process import Finished, run_wsi

_DAYS = 10
_COLLECTIONS_AN_HOUR = 30


def figures(setup: Setup) -> Iterator[Figure]:
    hours = float(os.environ.get("WSI_BENCH_HOURS", 24))
    for day in range(_DAYS):
        # Short days are centred on sunrise, so that they hold both kinds of set.
        start = DEFAULT_START + timedelta(days=day, hours=int(12 - hours / 2))
        write_demo(setup.scratch, Scenario(), start, hours)
    days = f"Ten simulated days of {hours:g} h"
    first, _ = _process(setup.scratch, "--workers", 1, "--days", DEFAULT_START.date())
    one, expected = _process(setup.scratch, "--workers", 1)
    two, found = _process(setup.scratch, "--workers", 2)
    yield Figure(f"{days}, one process", one.seconds, "s")
    yield Figure("Ten days' time over one day's", one.seconds / first.seconds, "×", at_most=11)
    beside = f"{first.peak_mb:.0f} MB for one day"
    yield Figure("Peak memory over ten days", one.peak_mb, "MB", at_most=1000, beside=beside)
    beside = f"{two.seconds:.0f} s against {one.seconds:.0f} s"
    yield Figure("Two processes over one", one.seconds / two.seconds, "×", None, 1.7, beside)
    yield _differences("on two processes", expected, found)
    if find_spec("distributed") is not None:
        found = _process_losing_a_worker(
            setup.scratch, round(_DAYS * hours * _COLLECTIONS_AN_HOUR / 2)
        )
        yield _differences("on Dask, with a worker killed midway", expected, found)


def _process(scratch: Path, *flags: object) -> tuple[Finished, dict[str, str]]:
    """Return the run and the digest of each product, which is then removed."""
    out = scratch / "out"
    inputs = (scratch / "raw", "--calibration", scratch / "calibration")
    run = run_wsi("process", *inputs, "--out", out, "--keep", "tars", *flags)
    if run.status:
        raise InputError(f"wsi process failed on the simulated days: {run.err[-500:]}")
    digests = {}
    for path in out.rglob("*wsi*"):
        if not path.name.startswith("."):
            with path.open("rb") as file:
                digests[path.name] = hashlib.file_digest(file, "sha256").hexdigest()
    shutil.rmtree(out)
    return run, digests


def _process_losing_a_worker(scratch: Path, after_collections: int) -> dict[str, str]:
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        run = thread.submit(_process, scratch, "--scheduler", cluster.scheduler_address)
        while len(list(scratch.glob("out/*/*/.state/[0-9]*.json"))) < after_collections:
            if run.done():
                run.result()
                raise InputError("the run ended before a worker could be killed")
            time.sleep(0.5)
        os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
        return run.result()[1]


def _differences(where: str, expected: dict[str, str], found: dict[str, str]) -> Figure:
    count = sum(expected.get(name) != found.get(name) for name in expected | found)
    beside = f"of {len(expected):,} files and tars"
    return Figure(f"Products that differ {where}", count, at_most=0, beside=beside)
