"""XOR throughput

Input bytes a second through `Server.deliver` and `decode`, on a 2.5 GiB library. Each delivery asks for other
files, so its bytes come from memory, and each result is checked. Intel ISA-L's `xor_gen` is called from a C loop
over the same packets, with aligned buffers. "Reading" is one thread's pass over memory, with no XOR and no output.
A ratio is the median of 31 turns in which each contestant runs for 30 ms.

Up to ten users take turns to decode, from caches that are views of the library. The row "own cache" is for the middle
one of them, with a copy of its packets. Decoding also copies the cached packets, so it writes more than delivery does
for each byte that it reads. "Writes allow" is the ratio that this alone would give. It uses the cost of a written byte
in the first row, which comes from the times of XORs of two and of six packets.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle
from statistics import median
from time import perf_counter

import numpy as np

import cachesim as cs
from benchmarks.common import Row
from benchmarks.isal import isal_decoding_step, isal_step
from cachesim.experiments.bench import sample
from cachesim.experiments.workload import Timing, Workload
from cachesim.indexing import Bytes
from cachesim.system.cache import CachedSegment
from cachesim.units import show_size
from cachesim.xor.backend import PREFETCHES, current_backend, current_prefetch, use_backend
from cachesim.xor.kernel import gather_xor
from cachesim.xor.memory import allocate
from cachesim.xor.strips import Strips, Sums

CASES = [
    (64, cs.mn(24, 5)),
    (1 << 10, cs.mn(20, 4)),
    (16 << 10, cs.mn(12, 4)),
    (1 << 20, cs.mn(6, 2)),
]
Step = Callable[[], Timing]


def measure() -> Iterator[Row]:
    buffer = cs.Library.random(1, "2.5GiB").store.buffer
    write_cost = _write_cost(buffer)
    yield Row("a written byte over a read byte, in time", write_cost, "")
    for packet, scheme in CASES:
        name = f"{show_size(packet)}, mn({scheme.K},{scheme.gain - 1})"
        yield from _case(Workload(scheme.pda, packet, 0, buffer), _reading(buffer), write_cost, name)


def _write_cost(buffer: Bytes) -> float:
    """The XOR of g packets takes the time of g reads and one write. Two values of g give both times."""
    packet = 16 << 10
    count = 512
    out = Strips.even([allocate(count * packet)], 0, 0, np.array([count * packet]), packet, count)
    pieces = cycle(buffer.reshape(-1, 64 << 20))

    def xor_seconds(g: int) -> float:
        piece = next(pieces)
        source = Strips.even([piece], 0, 0, np.array([[len(piece)]]), packet, len(piece) // packet)
        packets = np.arange(g * count).reshape(g, count).T  # [sum, term], so that each term reads straight on
        sums = Sums(g * np.arange(count + 1), np.zeros(packets.size, np.int32), packets.ravel())
        start = perf_counter()
        gather_xor(out, source, sums)
        return perf_counter() - start

    two, six = np.median([(xor_seconds(2), xor_seconds(6)) for _ in range(300)], axis=0)
    read = (six - two) / 4
    write = two - 2 * read
    return float(write / read)


def _allowed_by_writes(work: Workload, write_cost: float) -> float:
    """Decoding over delivery, if each took only the time of its reads and its writes."""
    delivery_writes = work.pda.S * work.packet / work.input_bytes
    decoding_writes = work.pda.F * work.packet / work.read_by[0]
    return (1 + write_cost * delivery_writes) / (1 + write_cost * decoding_writes)


def _own_copy(cache: cs.Cache) -> cs.Cache:
    """One cache as `place` would copy it. Copies for all users would not fit in memory."""
    (view,) = cache.segments
    own = CachedSegment(view.segment, view.number, cache.user)
    own.data = allocate(view.nbytes)
    filled = 0
    for chunk in view.chunks():
        own.data[filled : filled + len(chunk)] = chunk
        filled += len(chunk)
    return replace(cache, segments=(own,))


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


def _case(work: Workload, reading: Step, write_cost: float, name: str) -> Iterator[Row]:
    is_long = work.packet >= 1024
    other_loops = [loop for loop in PREFETCHES if is_long and loop != current_prefetch()]
    steps = {
        "reading": reading,
        "one": work.encode,
        "isal": isal_step(work),
        "two": partial(work.encode, 2),
        "decode": work.decode,
        "own": partial(work.decode_with, cs.decode, _own_copy(work.caches[len(work.caches) // 2])),
        "isal decode": isal_decoding_step(work),
        "twin": partial(_under, "numpy", None, work.encode),
        **{loop: partial(_under, current_backend(), loop, work.encode) for loop in other_loops},
    }
    turns = [{key: sample(step, 0.03) for key, step in steps.items() if step} for _ in range(32)]
    del turns[0]  # which faults in the outputs

    def rate(key: str) -> float:
        return median(turn[key] for turn in turns) / 1e9

    def ratio(ours: str, theirs: str) -> float:
        return median(turn[ours] / turn[theirs] for turn in turns)

    def row(what: str, ours: str, theirs: str, at_least: float | None = None, more: str = "") -> Row:
        detail = f"{rate(ours):.1f} against {rate(theirs):.1f} GB/s"
        return Row(f"{name}: {what}", ratio(ours, theirs), f"{detail}; {more}" if more else detail, at_least)

    if steps["isal"]:
        yield row("delivery over ISA-L", "one", "isal", 1, f"{ratio('one', 'reading'):.2f} of reading")
        yield row("decoding over ISA-L", "decode", "isal decode")
    yield row("two threads over one", "two", "one", 1)
    allowed = f"writes allow {_allowed_by_writes(work, write_cost):.2f}"
    yield row("decoding over delivery", "decode", "one", 0.95, allowed)
    yield row("the same with an own cache", "own", "one", 0.95)
    is_typical = work.packet == 16 << 10
    yield row("the NumPy twin over the kernel", "twin", "one")._replace(minor=not is_typical)
    for loop in other_loops:
        yield row(f"prefetch `{loop}` over `{current_prefetch()}`", loop, "one")._replace(minor=True)
