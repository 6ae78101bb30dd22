"""`ahead` and `unused`: two caches that guess what their receiver will request. The loop's twin is predict.c.

After each window, a receiver chooses among the items that it holds and those that were just sent. It first takes the
items that it expects, likeliest first. It fills the rest in an order that is the same for all receivers.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from cachesim import limits
from cachesim.indexing import Bools, Ints
from cachesim.kernel.backend import current_backend
from cachesim.replaying.overhearing.successors import Successors
from cachesim.replaying.traffic import Traffic
from cachesim.replaying.windows import Windows

try:
    from cachesim.replaying.overhearing import _predict
except ImportError:
    _predict = None  # type: ignore[assignment]

PREDICTING = ("ahead", "unused")

_RECENT = 8
_AGEING = 0.9
_LEAST_CHANCE = 0.02
_LONGEST_CHAIN = 256
_GROWTH = 8
"""`ahead` ranks the items again whenever the requests have grown by an eighth, and counts only those new requests."""

_MOST_STEPS_IN_C = 1 << 32
_MOST_STEPS_IN_PYTHON = 1 << 29
_STEPS_A_WINDOW = 64
_MOST_BYTES = 256 << 20


class Predicting:
    """Inside, items are numbered as they first appear. So no number says anything about later requests."""

    def __init__(self, traffic: Traffic, windows: Windows, room: int) -> None:
        self._traffic = traffic
        self._windows = windows
        self._room = min(room, 1 << 62)
        self._users = windows.receivers_before(windows.measured.stop)
        self.names = ("unused",) if traffic.clients is None else PREDICTING
        """The rivals that apply."""

    @property
    def is_affordable(self) -> bool:
        """Every receiver looks at every broadcast, and has two bits for each item. Learning takes 96 bytes an item."""
        items = len(self._traffic.sizes)
        windows = self._windows.measured.stop
        memory = limits.current().max_memory
        if self._users * items // 4 > min(_MOST_BYTES, memory // 4) or 96 * items > memory // 2:
            return False
        if _is_native():
            return self._users * (len(self._windows.items) + _STEPS_A_WINDOW * windows) <= _MOST_STEPS_IN_C
        return self._users * windows * items <= _MOST_STEPS_IN_PYTHON

    def hits(self, name: str) -> Bools:
        """For each request, whether its receiver held the item when the window began."""
        windows = self._windows
        clients = self._traffic.clients if name == "ahead" else None
        clients = np.empty(0, np.int32) if clients is None else np.ascontiguousarray(clients, np.int32)
        if not _is_native():
            return self._in_python(clients.tolist())
        items, sizes = self._renumbered
        hits = np.empty(len(items), np.bool_)
        starts = windows.starts.astype(np.int64)
        counts = self._users, int(clients.max(initial=-1)) + 1
        _predict.find_hits(hits, items, windows.receivers, starts, sizes, clients, *counts, self._room)
        return hits

    @cached_property
    def _renumbered(self) -> tuple[Ints, Ints]:
        """The item of each request, and the size of each item."""
        items = self._traffic.items
        first_requests = np.full(len(self._traffic.sizes), len(items))
        np.minimum.at(first_requests, items, np.arange(len(items)))
        by_age = np.argsort(first_requests)
        return np.argsort(by_age).astype(np.int32)[items], self._traffic.sizes[by_age].astype(np.int64)

    def _in_python(self, clients: list[int]) -> Bools:
        """`ahead` if there is a client for each request, and `unused` if there are none."""
        items, sizes = (column.tolist() for column in self._renumbered)
        receivers = self._windows.receivers.tolist()
        is_ahead = bool(clients)
        successors = Successors()
        held: list[set[int]] = [set() for _ in range(self._users)]
        used: list[set[int]] = [set() for _ in held]
        recent: list[list[int]] = [[] for _ in held]
        ranks = list(range(len(sizes)))  # a higher one is kept longer
        last_ranking = 0
        hits = bytearray()
        for first, stop in pairwise(self._windows.starts.tolist()):
            sent = set()
            for receiver, item in zip(receivers[first:stop], items[first:stop], strict=True):
                hits.append(item in held[receiver])
                if not hits[-1] and sizes[item] <= self._room:
                    sent.add(item)
                if is_ahead:
                    successors.learn(clients[len(hits) - 1], item)
                    recent[receiver] = [item, *recent[receiver][: _RECENT - 1]]
                else:
                    used[receiver].add(item)
            if is_ahead and stop >= last_ranking + last_ranking // _GROWTH:
                counts = np.bincount(items[last_ranking:stop], minlength=len(sizes))
                ranks = np.argsort(np.argsort(counts, kind="stable")).tolist()
                last_ranking = stop
            for receiver in range(self._users):
                best_first = sorted((held[receiver] | sent) - used[receiver], key=ranks.__getitem__, reverse=True)
                held[receiver] = _chosen(best_first, _expected(recent[receiver], successors), sizes, self._room)
        return np.frombuffer(hits, np.bool_)


def _expected(recent: list[int], successors: Successors) -> dict[int, float]:
    """The chance of each item that may follow these requests, of which the latest is first."""
    chances: dict[int, float] = {}
    weight = 1.0
    for item in recent:
        chance = weight
        weight *= _AGEING
        for _ in range(_LONGEST_CHAIN):
            item, share = successors.after(item)
            chance *= share
            if chance < _LEAST_CHANCE or item in recent or chance <= chances.get(item, 0):
                break
            chances[item] = chance
    return chances


def _chosen(best_first: list[int], chances: dict[int, float], sizes: list[int], room: int) -> set[int]:
    """An expected item that does not fit is passed over. The others are taken until one does not fit."""
    kept = set()
    for item in sorted(filter(chances.__contains__, best_first), key=lambda item: -chances[item]):
        if sizes[item] <= room:
            kept.add(item)
            room -= sizes[item]
    for item in best_first:
        if item not in kept:
            room -= sizes[item]
            if room < 0:
                break
            kept.add(item)
    return kept


def _is_native() -> bool:
    return _predict is not None and current_backend() != "numpy"
