"""Replaying a trace

Whole processes, from a CSV file to the verdict, with K = 200 and a cache of 20%. The requests follow Zipf's law with
exponent 0.8 and come from 5,000 clients, 400 to a window. Items have unequal sizes of about 1 MiB. The search runs for
both catalogues.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.common import CACHESIM, Row, watched
from cachesim.indexing import batches

SETTINGS = ("--users", 200, "--cache", "20%", "--window", "4s", "--user-column", "client")


def write_trace(path: Path, requests: int, items: int) -> None:
    rng = np.random.default_rng(0)
    weights = np.arange(1, items + 1) ** -0.8
    asked = rng.permutation(items)[rng.choice(items, requests, p=weights / weights.sum())]
    sizes = rng.lognormal(np.log(1 << 20), 0.3, items).astype(np.int64)
    clients = rng.integers(5000, size=requests)
    with path.open("w") as file:
        file.write("time,client,item,size\n")
        for batch in batches(requests, 1):
            seconds = np.arange(batch.start, batch.stop) // 100
            columns = [column.tolist() for column in (seconds, clients[batch], asked[batch], sizes[asked[batch]])]
            file.writelines(map("{},{},{},{}\n".format, *columns))


def timed(requests: int) -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "trace.csv")
        write_trace(trace, requests, requests // 10)
        return watched([*CACHESIM, "replay", trace, *SETTINGS])


def measure() -> Iterator[Row]:
    short_seconds, _ = timed(1_000_000)
    seconds, memory = timed(10_000_000)
    yield Row("10 million requests for a million items", seconds, "", at_most=60, unit="s")
    yield Row("its peak memory", memory / (1 << 30), "", at_most=4, unit="GiB")
    detail = f"{short_seconds:.1f} s; starting and searching take the same few seconds in both"
    yield Row("a tenth of that trace, in time", short_seconds / seconds, detail, at_most=0.15)
