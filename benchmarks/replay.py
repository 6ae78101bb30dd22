"""Replaying a trace

Whole processes, from a CSV file to the verdict, with every strategy, K = 200 and a cache of 20%. The requests follow
Zipf's law with exponent 0.8 and come from 5,000 clients, 400 to a window. Items have unequal sizes of about 1 MiB.
"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import cachesim as cs
from benchmarks.common import CACHESIM, Row, quietly, seconds, watched
from cachesim.indexing import Ints, batches
from cachesim.replaying.policies import ALL_POLICIES
from cachesim.replaying.policies.walk import Walk, find_hits

SETTINGS = ("--users", 200, "--cache", "20%", "--window", "4s", "--user-column", "client")
REQUESTS = 10_000_000
ITEMS = 1_000_000
PEER_NAMES = {"lru": "LRU", "sieve": "Sieve", "s3fifo": "S3FIFO", "lfu": "LFU"}


def write_trace(path: Path, asked: Ints, sizes: Ints) -> None:
    clients = np.random.default_rng(1).integers(5000, size=len(asked))
    with path.open("w") as file:
        file.write("time,client,item,size\n")
        for batch in batches(len(asked), 1):
            times = np.arange(batch.start, batch.stop) // 100
            columns = [column.tolist() for column in (times, clients[batch], asked[batch], sizes[asked[batch]])]
            file.writelines(map("{},{},{},{}\n".format, *columns))


def whole_replays(folder: Path, asked: Ints, sizes: Ints) -> Iterator[Row]:
    trace = folder / "trace.csv"
    write_trace(trace, asked, sizes)
    for words, options in (("", ()), (", with --design adaptive", ("--design", "adaptive"))):
        taken, memory = watched([*CACHESIM, "replay", trace, *SETTINGS, *options])
        yield Row(f"10 million requests for a million items{words}", taken, "", at_most=60, unit="s")
        yield Row("its peak memory", memory / (1 << 30), "", at_most=2, unit="GiB")

    write_trace(trace, asked[:10], sizes)
    few, many = seconds(*(partial(quietly, *CACHESIM, "replay", trace, "--users", K) for K in (20, 20_000)))
    yield Row("10 requests with 20,000 receivers, over 20 receivers", many / few, f"{many:.2f} s", minor=True)


def many_receivers(folder: Path) -> Iterator[Row]:
    """The same 24,000 requests for 400 films come from more and more receivers, 30 to a window."""
    rng = np.random.default_rng(0)
    weights = np.arange(1, 401) ** -0.6
    asked = rng.choice(len(weights), 24_000, p=weights / weights.sum())
    trace = folder / "films.csv"
    for K in (25, 100, 1000, 10_000):
        rows = map("{},{},{}\n".format, 8 * np.arange(len(asked)), rng.integers(K, size=len(asked)), asked)
        trace.write_text("time,client,item\n" + "".join(rows))
        coded = cs.replay(cs.read_requests(trace, find=["time", "user"]), K, "20%", window="4min").results[0].coded
        what = f"coding's saving on 400 films, 30 requests to a window, K = {K:,}"
        yield Row(what, 100 * coded.saving.share, f"{coded.column_scheme.K} columns", at_least=30, unit="%")


def policies(folder: Path, asked: Ints, sizes: Ints) -> Iterator[Row]:
    """Each policy alone gets the same requests, one to a window, in our driver and in libCacheSim.

    Ours has them in memory, with the items numbered. libCacheSim maps its own binary file, and hashes the ids.
    Our LFU also counts the requests for items that it does not hold, so its miss ratio differs.
    """
    try:
        import libcachesim  # it is under the GPL, so it is no dependency: install it by hand
    except ImportError:
        print("libcachesim is not installed, so the policies are not compared with it")
        return
    records = np.zeros(len(asked), [("time", "<u4"), ("item", "<u8"), ("size", "<u4"), ("next", "<i8")])
    records["item"] = asked + 1
    records["size"] = sizes[asked]
    path = folder / "trace.oracleGeneral"
    records.tofile(path)
    walk = Walk.of_one_cache(asked.astype(np.int32), np.arange(len(asked), dtype=np.int32))
    capacity = int(sizes.sum()) // 5

    def peer(name: str) -> float:
        reader = libcachesim.TraceReader(str(path), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
        return getattr(libcachesim, name)(capacity).process_trace(reader)[0]

    for key, name in PEER_NAMES.items():
        ours = partial(find_hits, walk, ALL_POLICIES[key], sizes, capacity)
        own_seconds, peer_seconds = seconds(ours, partial(peer, name), repeats=3)
        rate = f"{len(asked) / own_seconds / 1e6:.0f} million requests a second"
        detail = f"{rate}; miss ratios {1 - ours().mean():.4f} and {peer(name):.4f}"
        what = f"{ALL_POLICIES[key].name}: speed over libCacheSim's"
        yield Row(what, peer_seconds / own_seconds, detail, at_least=1, minor=True)


def measure() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    weights = np.arange(1, ITEMS + 1) ** -0.8
    asked = rng.permutation(ITEMS)[rng.choice(ITEMS, REQUESTS, p=weights / weights.sum())]
    sizes = rng.lognormal(np.log(1 << 20), 0.3, ITEMS).astype(np.int64)
    with tempfile.TemporaryDirectory() as folder:
        yield from whole_replays(Path(folder), asked, sizes)
        yield from many_receivers(Path(folder))
        yield from policies(Path(folder), asked, sizes)
