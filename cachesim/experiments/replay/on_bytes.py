"""Sending one stripe of some requests on real bytes, and decoding it at every receiver that asked."""

from typing import NamedTuple

import numpy as np

from cachesim.experiments.replay.made_bytes import StripeStore
from cachesim.experiments.trials import transmit
from cachesim.indexing import Bools, Ints
from cachesim.system.cache import CachedSegment
from cachesim.system.counting import Asks, lacked_bytes, slot_bytes
from cachesim.system.layout import Segment
from cachesim.system.library.files import Library
from cachesim.system.placement import place_layout
from cachesim.system.schedule import Schedule
from cachesim.system.server import Server
from cachesim.xor.kernel import equal, gather_xor
from cachesim.xor.strips import Strips, Sums


class Outcome(NamedTuple):
    sent_bytes: int
    is_right: bool
    """Whether everyone got the right bytes, from as many as were counted."""


class Stripe:
    """The bytes `columns` of each packet that `asks` are for, with the caches placed."""

    def __init__(self, segment: Segment, asks: Asks, columns: range) -> None:
        items, files = np.unique(asks.files, return_inverse=True)
        self._asks = asks._replace(files=files)
        self._server = Server(segment.pda, Library(StripeStore(segment, items, columns)).unhashed())
        self._segment = self._server.layout.segments[0]
        # Shared caches are views of the library, which refuse any packet that they do not hold.
        self._caches = place_layout(self._server.layout, self._server.library, "shared")

    def send_as_slots(self) -> Outcome:
        """Each set of asks is a round."""
        schedule = Schedule(self._server.layout, self._asks.as_demands(self._segment.pda.K))
        listening = [self._caches[user] for user in np.unique(self._asks.users).tolist()]
        sent, failed = transmit(self._server, listening, schedule)
        is_as_counted = np.array_equal(sent, slot_bytes(self._segment, self._asks))
        return Outcome(int(sent.sum()), is_as_counted and not failed.any())

    def send_as_packets(self) -> Outcome:
        """Each set of asks is for one item. Each packet of it that any of them lacks is sent once."""
        outcomes = [self._send_item(self._asks.part(slice(n, n + 1))) for n in range(self._asks.sets)]
        sent = [outcome.sent_bytes for outcome in outcomes]
        is_as_counted = sent == lacked_bytes(self._segment, self._asks).tolist()
        return Outcome(sum(sent), is_as_counted and all(outcome.is_right for outcome in outcomes))

    def _send_item(self, askers: Asks) -> Outcome:
        file = askers.files[:1]
        original = self._server.library.strips(file)
        packets = self._segment.packets(original, file)
        holders = [self._caches[user].segments[0] for user in askers.users.tolist()]
        is_sent = ~np.all([cached.held for cached in holders], axis=0)

        rows = np.flatnonzero(is_sent)
        length = np.diff(packets.packet_edges())[rows].sum(keepdims=True)
        payload = Strips.even([np.zeros(length, np.uint8)], 0, 0, length, self._segment.packet_sizes[file], len(rows))
        gather_xor(payload, packets[:, None], Sums.copies(rows))

        is_right = all(equal(self._assembled(cached, file, payload, is_sent), original)[0] for cached in holders)
        return Outcome(len(payload.view()), is_right)

    def _assembled(self, cached: CachedSegment, file: Ints, payload: Strips, is_sent: Bools) -> Strips:
        """The file, from a cache (lane 0) and the plain packets (lane 1)."""
        lanes = np.where(cached.held, 0, 1)
        packets = np.where(cached.held, cached.positions(), np.cumsum(is_sent) - 1)
        copies = Sums(np.arange(len(lanes) + 1), lanes, packets)

        length = self._segment.lengths[file]
        result = Strips.even([np.zeros(length, np.uint8)], 0, 0, length, length, 1)
        gather_xor(self._segment.packets(result, file), cached.strips(file[:, None]).beside(payload), copies)
        return result
