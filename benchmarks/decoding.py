"""Decoding

Input bytes a second through `decode`, on the same library. Up to ten users, spread evenly over all users, take turns.
A ratio is the median of 15 turns, in each of which every contestant handles every demand. Each result is checked.
ISA-L decodes from the shared caches, in the same order as we do.

Decoding is slower than delivery for two reasons. It also copies the cached packets, so it writes more for each byte
that it reads. And a user reads only some of the packets, and the processor fetches such scattered packets slowly.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle
from statistics import median
from time import perf_counter

import numpy as np

import cachesim as cs
from benchmarks.common import Row
from benchmarks.isal import isal_decoding_step, isal_name
from benchmarks.kernel import Step, case_name
from cachesim.engine.arrays.cache import CachedSegment
from cachesim.indexing import Bytes
from cachesim.kernel.memory import allocate
from cachesim.kernel.strips import Strips, Sums
from cachesim.kernel.xor import gather_xor
from cachesim.throughput.workload import Timing, Workload

CASES = [(64, cs.mn(24, 5)), (1 << 10, cs.mn(20, 4)), (16 << 10, cs.mn(12, 4)), (1 << 20, cs.mn(6, 2))]


def measure() -> Iterator[Row]:
    buffer = cs.Library.random(1, "2.5GiB").store.buffer
    write_cost = _write_cost(buffer)
    yield Row("a written byte over a read byte, in time", write_cost, "", minor=True)
    for packet, scheme in CASES:
        yield from _case(Workload(scheme.pda, packet, 0, buffer), write_cost, case_name(packet, scheme))


def _case(work: Workload, write_cost: float, name: str) -> Iterator[Row]:
    steps = {
        "delivery": work.encode,
        "shared": work.decode,
        "own": partial(work.decode_with, cs.decode, _own_caches(work)),
        "isal": isal_decoding_step(work),
        "shuffled": _shuffled_delivery(work),
    }
    turns = [{key: _rate(step, len(work.demands)) for key, step in steps.items() if step} for _ in range(16)]
    del turns[0]  # which faults in the outputs

    def row(what: str, ours: str, theirs: str, at_least: float | None = None, minor: bool = False) -> Row:
        rates = [median(turn[key] for turn in turns) / 1e9 for key in (ours, theirs)]
        detail = f"{rates[0]:.1f} against {rates[1]:.1f} GB/s"
        ratio = median(turn[ours] / turn[theirs] for turn in turns)
        return Row(f"{name}: {what}", ratio, detail, at_least, minor=minor)

    yield row("own caches over delivery", "own", "delivery", 0.95)
    yield row("shared caches over delivery", "shared", "delivery", 0.95)
    yield Row(f"{name}: the ratio that the writes allow", _allowed_by_writes(work, write_cost), "", minor=True)
    yield row("shuffled delivery over delivery", "shuffled", "delivery", minor=True)
    if steps["isal"]:
        yield row(f"shared caches over {isal_name()}", "shared", "isal")


def _rate(step: Step, count: int) -> float:
    sizes, seconds = zip(*(step() for _ in range(count)), strict=True)
    return sum(sizes) / sum(seconds)


def _own_caches(work: Workload) -> list[cs.Cache]:
    """For each demand, one user's own cache.

    Whole copies for all users would not fit in memory. But each demand names other files, so the caches can lie
    in one buffer, in which each fills the places of its own demand's files.
    """
    data = allocate(work.caches[0].nbytes)
    caches = []
    for number, files in enumerate(work.demands):
        cache = work.caches[number * len(work.caches) // len(work.demands)]
        (view,) = cache.segments
        own = CachedSegment(view.segment, view.number, cache.user)
        own.data = data
        gather_xor(own.strips(files), view.lanes(files[:, None]), own.copies())
        caches.append(replace(cache, segments=(own,)))
    return caches


def _shuffled_delivery(work: Workload) -> Step:
    """The same delivery with its slots in a random order. It shows the cost of scattered packets, with no decoder."""
    slots = work.pda.slots
    S = work.pda.S
    order = np.random.default_rng(0).permutation(S)
    sums = Sums(slots.starts, slots.users.reshape(S, -1)[order].ravel(), slots.rows.reshape(S, -1)[order].ravel())
    out = Strips.even([allocate(S * work.packet)], 0, 0, np.array([S * work.packet]), work.packet, S)
    demands = cycle(work.demands)

    def step() -> Timing:
        files = next(demands)[None]
        packets = work.server.layout.segments[0].packets(work.library.strips(files), files)
        start = perf_counter()
        gather_xor(out, packets, sums)
        seconds = perf_counter() - start
        in_order = work.server.deliver(files[0]).payloads[0].view().reshape(S, -1)
        assert np.array_equal(out.view().reshape(S, -1), in_order[order])
        return work.input_bytes, seconds

    return step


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
