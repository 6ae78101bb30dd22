"""Simulations at a real size

Whole `simulate` processes, beside commit a302b12 in the same run. The catalogue is `linear_code(5,4,200)` on files
of 625 B. The trace has 50,000 requests, drawn by Zipf's law with exponent 0.8 from 10,000 items, and feeds the
100 users of `linear_code(5,4,20)`, whose packets are then 1 B. Ratios are of CPU time.
"""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.common import Row
from benchmarks.released import Cost, Tree, current, released, side_by_side

MIB = 1 << 20

# The time that a simulation spends inside the C kernel's gather_xor.
KERNEL_SECONDS = """
import time
import cachesim as cs
from cachesim.xor import _kernel

gather_xor, spent = _kernel.gather_xor, []

def timed(*arguments):
    start = time.thread_time()
    gather_xor(*arguments)
    spent.append(time.thread_time() - start)

_kernel.gather_xor = timed
cs.simulate(cs.linear_code(5, 4, 20), cs.Library.random(10_000, 625), "zipf:0.8", trials=200)
print(sum(spent))
"""


def measure() -> Iterator[Row]:
    yield from _large_catalogue()
    yield from _elimination()
    with tempfile.TemporaryDirectory() as folder:
        yield from _trace(Path(folder, "trace.txt"))

    turns = [[float(tree.snippet(KERNEL_SECONDS).output) for tree in (released(), current())] for _ in range(3)]
    old, new = np.median(turns, axis=0)
    detail = f"{new:.2f} against {old:.2f} s"
    yield Row("the kernel on 1 B packets, speed over a302b12", old / new, detail, at_least=3, minor=True)


def _large_catalogue() -> Iterator[Row]:
    def simulate(tree: Tree, files: int) -> Cost:
        options = ("--demand", "zipf:0.8", "--files", files, "--file-size", 625, "--trials", 20)
        return tree.command("simulate", "linear_code(5,4,200)", *options)

    cost = simulate(current(), 100_000)
    what = "1,000 users, 100,000 files, 20 trials"
    yield Row(what, cost.seconds, "", at_most=20, unit="s")
    yield Row(f"{what}: memory", cost.peak_bytes / MIB, "the library is 60 MiB", at_most=2048, unit="MiB")

    # The release would need over 12 GiB for that, so the two meet on a tenth of it.
    old, new = side_by_side(lambda tree: simulate(tree, 10_000), repeats=1)
    detail = f"{new.peak_bytes // MIB} against {old.peak_bytes // MIB} MiB"
    yield Row("10,000 files: memory over a302b12", new.peak_bytes / old.peak_bytes, detail, minor=True)
    yield _speed("10,000 files", old, new, at_least=1)


def _elimination() -> Iterator[Row]:
    """Most of these demands leave no slot to drop, and the few that do take longest. So there must be many."""
    words = ("simulate", "partition(4,6)", "--files", 4, "--prune", "--trials", 40, "--json")
    old, new = side_by_side(lambda tree: tree.command(*words), repeats=1)
    if len({json.loads(cost.output)["results"][0]["sent_bytes"] for cost in (old, new)}) != 1:
        raise RuntimeError("pruning sent other bytes than the release did")
    yield Row("a pruned trial of `partition(4,6)` on 4 files", new.seconds / 40, "12,288 slots", unit="s")
    yield _speed("pruning `partition(4,6)`", old, new, at_least=5)


def _trace(path: Path) -> Iterator[Row]:
    weights = np.arange(1, 10_001) ** -0.8
    requests = np.random.default_rng(0).choice(len(weights), 50_000, p=weights / weights.sum())
    np.savetxt(path, requests, fmt="%d")
    files = len(np.unique(requests))
    words = ("simulate", "linear_code(5,4,20)", "--trace", path, "--files", files, "--file-size", 625)

    def costs(tree: Tree) -> list[float]:
        return [tree.command(*words).cpu_seconds, tree.command(*words, "--prune").cpu_seconds]

    plain, pruned = np.median([costs(current()) for _ in range(5)], axis=0)
    old_plain, old_pruned = costs(released())
    detail = f"{pruned:.1f} against {plain:.1f} s; a302b12 takes {old_pruned:.1f} against {old_plain:.1f} s"
    yield Row("the trace with `--prune` over without", pruned / plain, detail, at_most=1.3)


def _speed(what: str, old: Cost, new: Cost, at_least: float) -> Row:
    detail = f"{new.cpu_seconds:.1f} against {old.cpu_seconds:.1f} s"
    return Row(f"{what}: speed over a302b12", old.cpu_seconds / new.cpu_seconds, detail, at_least, minor=True)
