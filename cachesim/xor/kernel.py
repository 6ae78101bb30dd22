"""The operations on strips. Each goes to the C kernel or to its twin, and long ones use threads."""

import os
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from cachesim.indexing import Bools, Bytes, Ints
from cachesim.units import whole
from cachesim.xor import twin
from cachesim.xor.backend import NATIVE, current_backend
from cachesim.xor.memory import allocate
from cachesim.xor.strips import Strips, Sums

if NATIVE:
    from cachesim.xor import _kernel

BYTES_PER_THREAD = 4 << 20
"""Input that a thread must have before it repays being started."""
STREAM_FROM = 2 << 20
"""Output this large would only push its own sources out of the CPU's cache."""


def cores() -> int:
    """How many threads this process can run at once."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def gather_xor(
    out: Strips,
    sources: Strips,
    sums: Sums,
    *,
    window: range | None = None,
    threads: int = 1,
    reused: bool = False,
) -> None:
    """In each round r, make packet g of `out[r]` the XOR of sum g, whose lanes are `sources[r]`.

    Terms are cut or padded with zeros to the length of the output packet. With a `window`, only
    those bytes of each output strip are written, and only they need to lie inside its buffer.
    `reused` says that the output is read at once, and so is best left in the CPU's cache.
    """
    threads = whole(threads, "threads", 1)
    backend = current_backend()
    first, last = (0, int(out.lengths.max(initial=0))) if window is None else (window.start, window.stop)
    written = (last - first) * len(out.table)

    def fill(low: int, high: int) -> None:
        if backend == "numpy":
            twin.gather_xor(out, sources, sums, low, high)
        else:
            isa, stream = NATIVE.index(backend), written >= STREAM_FROM and not reused
            _kernel.gather_xor(_plain(out), _plain(sources), _index(sums), low, high, isa, stream)

    if threads > 1:
        read = written * len(sums.lanes) // max(1, len(sums))
        threads = min(threads, cores(), read // BYTES_PER_THREAD)
    if threads <= 1:
        fill(first, last)
    else:
        _in_parallel(fill, [first + (last - first) * i // threads // 64 * 64 for i in range(threads)] + [last])


def _in_parallel(fill: Callable[[int, int], None], edges: list[int]) -> None:
    from concurrent.futures import ThreadPoolExecutor

    mine, *others = pairwise(edges)
    with ThreadPoolExecutor(len(others)) as pool:  # a pool that outlived the call would not survive a fork
        futures = [pool.submit(fill, *window) for window in others]
        fill(*mine)
    for future in futures:
        future.result()


def longest(sums: Sums, lengths: Ints, sizes: Ints) -> Ints:
    """The longest packet of each [round, sum], for even strips of these [round, lane] lengths and sizes."""
    lengths, sizes = np.ascontiguousarray(lengths, np.int64), np.ascontiguousarray(sizes, np.int64)
    if current_backend() == "numpy":
        return twin.longest(sums, lengths, sizes)
    result = np.empty((len(lengths), len(sums)), np.int64)
    _kernel.longest(result, lengths, sizes, _index(sums), len(lengths))
    return result


def equal(left: Strips, right: Strips) -> Bools:
    """For each pair of strips, whether they hold the same bytes."""
    if current_backend() == "numpy":
        return twin.equal(left, right)
    result = np.empty(len(left.table), np.bool_)
    _kernel.equal(result, _plain(left), _plain(right))
    return result


def same_bytes(left: Bytes, right: Bytes) -> bool:
    """`equal`, for one pair."""
    a, b = (Strips([data], np.array([[0, 0, len(data), 0, 0, -1]])) for data in (left, right))
    return bool(equal(a, b)[0])


def filled_bytes(size: int, fill: Callable[[Bytes], object]) -> bytes:
    """The `bytes` that `fill` writes. It must write all of them, and keep no reference to its argument."""
    if current_backend() == "numpy":
        buffer = allocate(size)
        fill(buffer)
        return buffer.tobytes()
    result, view = _kernel.blank_bytes(size)
    try:
        fill(np.frombuffer(view, np.uint8))
    except BaseException as error:
        error.__dict__["_buffer"] = result  # the traceback still holds views of it
        raise
    return result


def _plain(strips: Strips) -> tuple[tuple[Bytes, ...], Ints, Ints]:
    table, edges = (np.ascontiguousarray(values, np.int64) for values in (strips.table, strips.edges))
    return tuple(strips.buffers), table, edges


def _index(sums: Sums) -> tuple[Ints, Ints, Ints]:
    return sums.starts, sums.lanes, sums.packets
