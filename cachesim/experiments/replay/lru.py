"""One least-recently-used cache that all receivers share. The loop is in lru.c, and its twin is here."""

from collections import OrderedDict
from itertools import pairwise

import numpy as np

from cachesim.indexing import Ints
from cachesim.xor.backend import current_backend

try:
    from cachesim.experiments.replay import _lru
except ImportError:
    _lru = None  # type: ignore[assignment]


def lru_bytes(items: Ints, sizes: Ints, starts: Ints, cache_bytes: int) -> Ints:
    """For each window, the bytes of the distinct items that the cache did not hold when the window began.

    Window w is the requests `starts[w]` to `starts[w + 1]`. Those before the first window warm the cache.

    >>> lru_bytes(np.array([0, 1, 1, 0, 0]), np.array([5, 7]), np.array([1, 4, 5]), cache_bytes=7).tolist()
    [7, 0]
    """
    if _lru is None or current_backend() == "numpy":
        return np.array(_twin(items, sizes.tolist(), starts.tolist(), cache_bytes), np.int64)
    sent = np.empty(len(starts) - 1, np.int64)
    _lru.sent_bytes(
        sent,
        np.ascontiguousarray(items, np.int32),
        np.ascontiguousarray(sizes, np.int64),
        np.ascontiguousarray(starts, np.int64),
        min(cache_bytes, 1 << 62),
    )
    return sent


def _twin(items: Ints, sizes: list[int], starts: list[int], cache_bytes: int) -> list[int]:
    held: OrderedDict[int, None] = OrderedDict()  # oldest first
    room = cache_bytes
    sent = []
    for first, stop in pairwise([0, *starts]):
        requests = items[first:stop].tolist()
        sent.append(sum(sizes[item] for item in set(requests) if item not in held))
        for item in requests:
            if item in held:
                held.move_to_end(item)
            elif sizes[item] <= cache_bytes:
                while room < sizes[item]:
                    oldest, _ = held.popitem(last=False)
                    room += sizes[oldest]
                held[item] = None
                room -= sizes[item]
    return sent[1:]  # the first was the warming
