"""Playing a coded design: what it sends, what it stores, and whether that holds on real bytes."""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from cachesim.engine.arrays.counting import Asks
from cachesim.engine.arrays.layout import Layout
from cachesim.indexing import Ints
from cachesim.replaying.audit import Audit
from cachesim.replaying.caches import Caches
from cachesim.replaying.counters import Exact
from cachesim.replaying.delivery import Sent, sent_bytes
from cachesim.replaying.designs import Adaptive, Design, Fixed
from cachesim.replaying.tiers import starred_bytes
from cachesim.replaying.two_cores import on_two_cores
from cachesim.replaying.verify import Verified, verify
from cachesim.replaying.windows import Wants, Windows
from cachesim.schemes.operators.tiered import tiered


class CacheUse(NamedTuple):
    largest_cache_bytes: int
    fill_bytes: int
    """What must be broadcast before the first request."""
    is_possible: bool
    """Whether the caches could really hold what the design says."""


class Coded:
    """One design on the measured windows."""

    def __init__(self, design: Design, windows: Windows, caches: Caches) -> None:
        self.design = design
        self._windows = windows
        self._caches = caches
        self._counter = Exact(design.scheme, caches.sizes)
        if isinstance(design, Fixed):
            self._fullest, self.stored = self._stored_in_advance(design)
        else:
            self._fullest = self._held_by(int(self._counter.layout.cache_bytes.argmax()))
            self.stored = self._stored_on_the_way(design)

    def sent(self) -> Sent:
        count = partial(sent_bytes, design=self.design, counter=self._counter)
        parts = on_two_cores(count, self._windows.measured_wants, "replaying")
        return Sent(*np.concatenate(parts, axis=1))

    @cached_property
    def served(self) -> int:
        """The measured requests whose receiver holds all of the item, and so does not wait."""
        served = 0
        for wants in self._windows.measured_wants:
            holding = self.design.holding(wants)
            lacked = self._caches.sizes[wants.items] * holding.is_missing
            coded = wants.where(holding.is_coded)
            each_alone = Asks(np.arange(len(coded.items) + 1), coded.receivers % self.design.scheme.K, coded.items)
            lacked[holding.is_coded] = self._counter.uncoded_bytes(each_alone)
            served += int(wants.counts[lacked == 0].sum())
        return served

    def verify(self, sent: Sent, seed: int) -> Verified:
        verified = verify(self._windows, self.design, self._counter, sent, seed)
        return verified._replace(failures=verified.failures + int(not self.stored.is_possible))

    def lacked_with_equal_caches(self, wants: Wants) -> Ints:
        """What each want would lack if every receiver held the same packets as the fullest one."""
        holding = self.design.holding(wants)
        sizes = self._caches.sizes[wants.items]
        return np.asarray(sizes * holding.is_missing + (sizes - self._fullest[wants.items]) * holding.is_coded)

    def _held_by(self, receiver: int) -> Ints:
        """For each item, the real bytes in the receiver's starred packets."""
        held = np.zeros_like(self._caches.sizes)
        for segment in self._counter.layout.segments:
            if segment.users.start <= receiver < segment.users.stop:
                held += segment.bytes_in(segment.pda.array[:, receiver - segment.first_user] == 0)
        return held

    def _stored_in_advance(self, design: Fixed) -> tuple[Ints, CacheUse]:
        layout = Layout(tiered(design.scheme, *design.tiers), design.ranking.sizes)
        largest = int(layout.cache_bytes.max())
        stored = CacheUse(largest, _fill_bytes(layout), largest <= self._caches.cache_bytes)
        return self._held_by(int(layout.cache_bytes.argmax())), stored

    def _stored_on_the_way(self, design: Adaptive) -> CacheUse:
        caches = self._caches
        _, rule, hits = design
        on_list = Audit(caches.list_walk(hits.private), self._fullest)
        needed = [on_list.needed_bytes(hits.listed[~hits.private])]
        final = on_list.final_bytes(partial(caches.find_in_list, rule, starred_bytes(design.scheme, caches.sizes)))
        if rule.private_share:
            in_private = Audit(caches.private_walk, caches.sizes)
            needed.append(in_private.needed_bytes(hits.private[caches.by_receiver]))
            final += in_private.final_bytes(partial(caches.find_in_private, rule))
        largest = max(final, sum(size or 0 for size in needed))
        return CacheUse(largest, 0, None not in needed and largest <= caches.cache_bytes)


def _fill_bytes(layout: Layout) -> int:
    """One broadcast of every packet that some cache holds."""
    stored = [segment.bytes_in((segment.pda.array == 0).any(axis=1)) for segment in layout.segments]
    # Arrays that serve different receivers can hold the same bytes of an item, which are sent only once.
    return int(np.minimum(sum(stored), layout.file_sizes).sum())
