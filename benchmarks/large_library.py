"""Large libraries

Whole processes, on 16 files in the temporary folder that are in the page cache, with mn(16,4). Memory is the
process's peak anonymous memory (`RssAnon`), which leaves out mapped files. The small files have 1 to 5 kB each.
"""

import os
import resource
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.common import CACHESIM, Row, watched

GIB = 1 << 30


def measure() -> Iterator[Row]:
    if shutil.disk_usage(tempfile.gettempdir()).free < 12 * GIB:
        print("large libraries are skipped: they need 12 GiB in the temporary folder")
        return
    source, times = np.random.PCG64(0), []
    for size in (GIB // 20, GIB // 2):
        with tempfile.TemporaryDirectory() as folder:
            for n in range(16):
                source.random_raw(size // 8).tofile(Path(folder, f"{n:02}"))
            os.sync()
            caches = ["--caches", "shared"] if size < GIB // 2 else []  # as the large one gets by default
            runs = [watched([*CACHESIM, "run", "mn(16,4)", folder, *caches]) for _ in range(3)]
            times.append(sorted(time for time, _ in runs)[1])
    yield Row(
        "`run` on 8 GiB: memory", max(peak for _, peak in runs) / GIB, "caches shared by default", at_most=2, unit="GiB"
    )
    yield Row("`run` on 8 GiB: time", times[1], "", unit="s")
    detail = f"{times[1]:.1f} against {times[0]:.2f} s"
    yield Row("time for 8 GiB over 0.8 GiB, with shared caches", times[1] / times[0], detail, at_most=15, minor=True)

    with tempfile.TemporaryDirectory() as folder:
        for n in range(20_000):
            source.random_raw(125 + n % 500).tofile(Path(folder, f"{n:05}"))
        before = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (1024, before[1]))
        try:
            time, peak = watched([*CACHESIM, "run", "mn(16,4)", folder])
        finally:
            resource.setrlimit(resource.RLIMIT_NOFILE, before)
    yield Row("`run` on 20,000 files, with 1,024 descriptors", time, f"{peak >> 20} MiB", unit="s")
