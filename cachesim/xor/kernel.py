"""The operations on strips. Each goes to the C kernel or to its twin, and long ones use threads."""

import os
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from cachesim.indexing import Bools, Bytes, Ints
from cachesim.units import whole
from cachesim.xor import twin
from cachesim.xor.backend import NATIVE, PREFETCHES, current_backend, current_prefetch
from cachesim.xor.memory import allocate
from cachesim.xor.strips import Strips, Sums
from cachesim.xor.threads import in_parallel

if NATIVE:
    from cachesim.xor import _kernel

BYTES_PER_THREAD = 4 << 20
"""Input that a thread must have before it repays being woken."""
WINDOWS_PER_THREAD = 4
"""More windows than threads let a fast thread make up for a slow one."""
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
    """In each round r, make packet s of `out[r]` the XOR of sum s, whose lanes are `sources[r]`.

    Terms are cut or padded with zeros to the length of the output packet. With a `window`, only
    those bytes of each output strip are written, and only they need to lie inside its buffer.
    `reused` says that the output is read at once, and so is best left in the CPU's cache.
    """
    threads = whole(threads, "threads", 1)
    backend = current_backend()
    if window is None:
        window = range(out.longest)
    written = len(window) * len(out.table)

    fill: Callable[[int, int], None]
    if backend == "numpy":
        fill = partial(twin.gather_xor, out, sources, sums)
    else:
        stream = written >= STREAM_FROM and not reused
        loop = (NATIVE.index(backend), PREFETCHES.index(current_prefetch()), stream)
        fill = partial(_kernel.gather_xor, _plain(out), _plain(sources), _arrays(sums), *loop)

    if threads > 1:
        read = written * len(sums.lanes) // max(1, len(sums))
        threads = min(threads, cores(), read // BYTES_PER_THREAD)
    if threads <= 1:
        fill(window.start, window.stop)
        return
    # The twin pays too much for each call to gain from more windows.
    count = threads if backend == "numpy" else threads * WINDOWS_PER_THREAD
    step = len(window) // count // 64 * 64  # whole cache lines
    edges = [window.start + i * step for i in range(count)]
    in_parallel(fill, pairwise([*edges, window.stop]), threads)


def longest(sums: Sums, lengths: Ints, sizes: Ints) -> Ints:
    """The longest packet of each [round, sum], for even strips of these [round, lane] lengths and sizes."""
    lengths = np.ascontiguousarray(lengths, np.int64)
    sizes = np.ascontiguousarray(sizes, np.int64)
    if current_backend() == "numpy":
        return twin.longest(sums, lengths, sizes)
    result = np.empty((len(lengths), len(sums)), np.int64)
    _kernel.longest(result, lengths, sizes, _arrays(sums), len(lengths))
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
    return bool(equal(Strips.single(left, 0, 0), Strips.single(right, 0, 0))[0])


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
    table = np.ascontiguousarray(strips.table, np.int64)
    edges = np.ascontiguousarray(strips.edges, np.int64)
    return tuple(strips.buffers), table, edges


def _arrays(sums: Sums) -> tuple[Ints, Ints, Ints]:
    return sums.starts, sums.lanes, sums.packets
