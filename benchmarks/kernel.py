"""XOR throughput

Input bytes a second through `Server.deliver`, against Intel ISA-L's `xor_gen`. That is called from a C loop over the
same packets, with aligned buffers. A ratio is the median of 31 turns, and the results are checked. In the first rows,
each delivery asks for other files of a 2.5 GiB library, so its bytes come from memory.

In the last rows, one delivery of 6 to 14 MiB is repeated, so its bytes stay in the CPU's shared cache. From 1 KiB up,
both kernels then move their input and output about as fast as a loop that only reads. The rest of the time is the
Python in `deliver`. It takes about four times as long as in a small call, because the packets push the interpreter out
of the nearer caches.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle
from statistics import median
from time import perf_counter

import numpy as np

import cachesim as cs
from benchmarks.common import Row
from benchmarks.isal import isal_encoder, isal_name
from cachesim.indexing import Bytes
from cachesim.kernel.backend import PREFETCHES, current_backend, current_prefetch, use_backend
from cachesim.kernel.xor import gather_xor
from cachesim.throughput.bench import sample
from cachesim.throughput.workload import Timing, Workload, require_correct
from cachesim.units import show_size

CASES = [
    # The packet's size, a scheme that reads from memory, and one that fits in the CPU's cache.
    (64, cs.mn(24, 5), cs.mn(17, 8)),
    (256, cs.mn(18, 9), cs.mn(15, 6)),
    (1 << 10, cs.mn(16, 8), cs.mn(13, 5)),
    (1472, cs.mn(16, 8), cs.mn(12, 5)),
    (4 << 10, cs.mn(14, 6), cs.mn(11, 4)),
    (16 << 10, cs.mn(12, 5), cs.mn(9, 3)),
    (1 << 20, cs.mn(6, 2), cs.mn(3, 1)),
]
Step = Callable[[], Timing]


def measure() -> Iterator[Row]:
    buffer = cs.Library.random(1, "2.5GiB").store.buffer
    for packet, scheme, _ in CASES:
        yield from _from_memory(Workload(scheme.pda, packet, 0, buffer), _reading(buffer), case_name(packet, scheme))
    for packet, _, scheme in CASES:
        work = Workload(scheme.pda, packet, 0, buffer[: scheme.K * scheme.F * packet])
        yield from _from_cache(work, case_name(packet, scheme))


def case_name(packet: int, scheme: cs.Scheme) -> str:
    size = f"{packet} B" if packet % 1024 else show_size(packet)
    return f"{size}, mn({scheme.K},{scheme.gain - 1})"


class Turns:
    """The rates of some contestants, who take turns. The first turn faults in the outputs, and is not counted."""

    def __init__(self, steps: dict[str, Step], seconds: float) -> None:
        self._turns = [{key: sample(step, seconds) for key, step in steps.items()} for _ in range(32)][1:]

    def ratio(self, ours: str, theirs: str) -> float:
        return median(turn[ours] / turn[theirs] for turn in self._turns)

    def rates(self, *keys: str) -> str:
        return " against ".join(f"{median(turn[key] for turn in self._turns) / 1e9:.1f}" for key in keys) + " GB/s"


def _reading(buffer: Bytes) -> Step:
    pieces = cycle(buffer.reshape(-1, 64 << 20))

    def step() -> Timing:
        piece = next(pieces)
        start = perf_counter()
        piece.max()
        return len(piece), perf_counter() - start

    return step


def _under(backend: str, prefetch: str | None, step: Step) -> Timing:
    with use_backend(backend, prefetch):
        return step()


def _from_memory(work: Workload, reading: Step, name: str) -> Iterator[Row]:
    loops = [loop for loop in PREFETCHES if work.packet > 256 and loop != current_prefetch()]
    steps = {"reading": reading, "one": work.encode, "two": partial(work.encode, 2)}
    if isal := isal_encoder(work.pda, work.packet):
        steps |= {"isal": partial(isal.step, work), "isal two": partial(isal.step, work, 2)}
    steps |= {loop: partial(_under, current_backend(), loop, work.encode) for loop in loops}
    if is_typical := work.packet == 16 << 10:
        steps["twin"] = partial(_under, "numpy", None, work.encode)
    turns = Turns(steps, 0.015)

    def row(what: str, ours: str, theirs: str, at_least: float | None = None, minor: bool = True) -> Row:
        return Row(f"{name}: {what}", turns.ratio(ours, theirs), turns.rates(ours, theirs), at_least, minor=minor)

    if isal:
        found = row(f"over {isal_name()}", "one", "isal", 1, minor=False)
        yield found._replace(detail=f"{found.detail}; {turns.ratio('two', 'isal two'):.2f} x with two threads each")
    yield row("two threads over one", "two", "one", 1, minor=not is_typical)
    yield row("over a loop that only reads", "one", "reading", minor=not is_typical)
    if is_typical:
        yield row("the NumPy twin over the kernel", "twin", "one", minor=False)
    if loops:
        best = max(loops, key=lambda loop: turns.ratio(loop, "one"))
        yield row(f"prefetch `{current_prefetch()}` over the best fixed way, `{best}`", "one", best, 0.95)


def _from_cache(work: Workload, name: str) -> Iterator[Row]:
    """A check would push the bytes out of the cache, so only the last results are checked."""
    if not (isal := isal_encoder(work.pda, work.packet)):
        return
    demand = work.demands[0]
    out = work.server.deliver(demand).payloads[0]
    (segment,) = work.server.layout.segments
    lanes = segment.packets(work.library.strips(demand[None]), demand[None])
    as_many_bytes = np.ones(work.input_bytes + isal.out.size, np.uint8)
    calls = {
        "deliver": partial(work.server.deliver, demand),
        "kernel": partial(gather_xor, out, lanes, segment.slot_sums),
        "isal": isal.prepared(work.files),
        "reading": as_many_bytes.max,
    }

    def step(call: Callable[[], object]) -> Timing:
        call()  # brings this contestant's bytes back into the cache
        start = perf_counter()
        for _ in range(20):
            call()
        return 20 * work.input_bytes, perf_counter() - start

    out.view()[:] = 0
    turns = Turns({key: partial(step, call) for key, call in calls.items()}, 0.005)
    for found in (out, work.server.deliver(demand).payloads[0]):
        require_correct(np.array_equal(found.view(), isal.out.ravel()))
    detail = f"{turns.rates('deliver', 'isal')}; the kernel alone {turns.ratio('kernel', 'isal'):.2f} x"
    yield Row(f"{name}, in cache: over {isal_name()}", turns.ratio("deliver", "isal"), detail, at_least=1)
    what = f"{name}, in cache: the kernel over a loop that only reads"
    yield Row(what, turns.ratio("kernel", "reading"), "", minor=work.packet != 16 << 10)
