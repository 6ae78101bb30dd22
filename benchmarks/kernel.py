"""XOR throughput

Input bytes a second through `Server.deliver` and `decode`, on a 2.5 GiB library. Each delivery asks for other
files, so its bytes come from memory and not from the CPU's cache, and each result is checked. ISA-L's `xor_gen`
is called from a C loop over the same packets, with aligned buffers and an output that is already mapped.
A ratio is the median of 15 turns in which each contestant runs for 30 ms.
"""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

import cachesim as cs
from benchmarks.common import Row
from benchmarks.isal import isal_step
from cachesim.experiments.bench import sample
from cachesim.experiments.machine import read_bandwidth
from cachesim.experiments.workload import Timing, Workload
from cachesim.units import show_size
from cachesim.xor.backend import use_backend

CASES = [
    (64, cs.mn(24, 5)),
    (1 << 10, cs.mn(20, 4)),
    (16 << 10, cs.mn(12, 4)),
    (1 << 20, cs.mn(6, 2)),
    (1 << 20, cs.mn(10, 3)),
]


def measure() -> Iterator[Row]:
    buffer = cs.Library.random(1, "2.5GiB").store.buffer
    yield Row("one thread only reading", read_bandwidth(buffer) / 1e9, "NumPy's maximum", unit="GB/s")
    for packet, scheme in CASES:
        yield from _case(
            Workload(scheme.pda, packet, 0, buffer), f"{show_size(packet)}, mn({scheme.K},{scheme.gain - 1})"
        )


def _case(work: Workload, name: str) -> Iterator[Row]:
    def twin(step: Callable[[], Timing]) -> Timing:
        with use_backend("numpy"):
            return step()

    steps: dict[str, Callable[[], Timing] | None] = {
        "one": work.encode,
        "isal": isal_step(work),
        "two": partial(work.encode, 2),
        "decode": work.decode,
        "twin": partial(twin, work.encode),
        "twin decode": partial(twin, work.decode),
    }
    turns = [{key: sample(step, 0.03) for key, step in steps.items() if step} for _ in range(16)][1:]

    def row(what: str, ours: str, theirs: str, at_least: float | None) -> Row:
        rates = " against ".join(f"{median(turn[key] for turn in turns) / 1e9:.1f}" for key in (ours, theirs))
        return Row(f"{name}: {what}", median(turn[ours] / turn[theirs] for turn in turns), f"{rates} GB/s", at_least)

    large = work.packet >= 1024
    if steps["isal"]:
        yield row("delivery over ISA-L", "one", "isal", 1.0 if large else 2.0)
        yield row("two threads over ISA-L on one", "two", "isal", 1.3 if large else None)
    yield row("decoding over delivery", "decode", "one", 0.8)
    yield row("NumPy twin over native, delivery", "twin", "one", 1 / 3 if large else None)
    yield row("NumPy twin over native, decoding", "twin decode", "decode", 1 / 3 if large else None)
