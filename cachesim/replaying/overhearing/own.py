"""The driver of a user's own rival. It holds that rival to the same rules as ours."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Protocol

import numpy as np

from cachesim.errors import InputError
from cachesim.indexing import Bools, Ints
from cachesim.replaying.windows import Windows
from cachesim.units import clip


class OwnCache(Protocol):
    def update(self, requested: list[int], sent: list[int], /) -> Iterable[int]:
        """After a window, the items to hold."""


OwnRival = Callable[[int, int, Ints], OwnCache]
"""Makes one receiver's cache from its number, its room in bytes, and the size of each item."""


def own_hits(name: str, rival: OwnRival, windows: Windows, sizes: Ints, K: int, room: int) -> Bools:
    """For each request, whether its receiver held the item when the window began."""
    shown_sizes = sizes.copy()
    shown_sizes.flags.writeable = False
    true_sizes = sizes.tolist()
    caches = [rival(receiver, room, shown_sizes) for receiver in range(K)]
    if not all(hasattr(cache, "update") for cache in caches):
        raise InputError(f"the rival {clip(name)!r} needs a method update(requested, sent)")

    held: list[set[int]] = [set() for _ in caches]
    hits = bytearray()
    for number, (first, stop) in enumerate(pairwise(windows.starts.tolist()), 1):
        items = windows.items[first:stop].tolist()
        requested = defaultdict(list)
        missed = set()
        for receiver, item in zip(windows.receivers[first:stop].tolist(), items, strict=True):
            requested[receiver].append(item)
            hits.append(item in held[receiver])
            if not hits[-1]:
                missed.add(item)
        sent = [item for item in dict.fromkeys(items) if item in missed]

        for receiver, cache in enumerate(caches):
            answer = cache.update(requested[receiver], sent.copy())
            kept = list(answer) if isinstance(answer, Iterable) else None
            try:
                held[receiver] = _checked(kept, held[receiver] | missed, true_sizes, room)
            except InputError as error:
                where = f"after window {number} (training included), receiver {receiver}"
                raise InputError(f"the rival {clip(name)!r} breaks a rule: {where} {error}") from None
    return np.frombuffer(hits, np.bool_)


def _checked(kept: list[int] | None, available: set[int], sizes: list[int], room: int) -> set[int]:
    if kept is None:
        raise InputError("returns no list of items from `update`")
    for item in kept:
        if type(item) is not int and not isinstance(item, np.integer):
            raise InputError(f"holds {clip(repr(item))}, which is not the number of an item")
        if item not in available:
            raise InputError(f"holds item {item}, which it neither held before nor has just heard")
    used = 0
    for item in dict.fromkeys(kept):
        used += sizes[item]
        if used > room:
            raise InputError(f"has no room for item {item}: with it, the cache would hold {used} of {room} bytes")
    return set(kept)
