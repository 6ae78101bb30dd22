"""Any array, on any link. Its sums are the same for every demand, so their tables are made once and kept."""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import count

import numpy as np

from cachesim.engine.arrays.cache import Cache, UserSegment
from cachesim.engine.arrays.decoder import decode_in_pieces, decode_rounds
from cachesim.engine.arrays.layout import Layout
from cachesim.engine.arrays.library_packets import LibraryPackets
from cachesim.engine.arrays.link import link_of
from cachesim.engine.arrays.placement import place_layout
from cachesim.engine.arrays.pool import Pool, PooledSegment, PoolTables
from cachesim.engine.arrays.radio import Radio
from cachesim.engine.arrays.restoring import restored
from cachesim.engine.arrays.schedule import Schedule
from cachesim.engine.arrays.sums import sending_sums
from cachesim.engine.interface import Air, CacheMode
from cachesim.engine.library.files import Library
from cachesim.engine.payload import Outline, Payload
from cachesim.indexing import Bools, Bytes, Ints
from cachesim.kernel.xor import gather_xor
from cachesim.pda.array import PDA
from cachesim.schemes.scheme import Scheme, as_scheme


class ArrayEngine:
    """The `Engine` for arrays. A scheme whose link is not the shared link has one segment."""

    def __init__(self, scheme: Scheme, library: Library) -> None:
        self.library = library
        self.layout = Layout(scheme, library.file_sizes)
        self.link = link_of(scheme)
        self._packets = [LibraryPackets(library, segment) for segment in self.layout.segments]
        self._work = list(zip(count(), self.layout.segments, self._packets, strict=False))
        self.cache_layout = self.layout
        """With one column for each cache. It has the rows of `layout`, so it cuts the files in the same way."""
        self.readable_layout = self.layout
        """With a star wherever a user can read the packet. The delivery array may have fewer stars."""
        if self.link.wiring:
            self._holders = self.link.wiring.holders()
            self.cache_layout = self._layout_of_stars(self.link.wiring.placement)
            self.readable_layout = self._layout_of_stars(self._holders >= 0)
        self._usual_outlines: dict[int, Outline] = {}
        """By segment, the outline that many demands have in common."""
        self._pool_tables: dict[bool, PoolTables] = {}

    def _layout_of_stars(self, stars: Bools) -> Layout:
        return Layout(as_scheme(PDA.unchecked((~stars).astype(np.uint8))), self.library.file_sizes)

    @cached_property
    def radio(self) -> Radio | None:
        """None if there is one antenna."""
        return Radio(self.layout.segments[0].pda, self.link.antennas) if self.link.antennas > 1 else None

    def place(self, mode: CacheMode, threads: int = 1) -> list[Cache]:
        return place_layout(self.cache_layout, self.library, self._packets, mode, threads)

    def schedule(self, demands: Ints, prune: bool = False) -> Schedule:
        return Schedule(self.layout, demands, prune, self.readable_layout)

    def send(self, schedule: Schedule, caches: Sequence[Cache], threads: int = 1) -> Air:
        if self.radio:
            signals = self.radio.send(schedule.segments[0].outline(), self._packets[0].of(schedule.demands), threads)
            return Air(signals, signals[0].lengths)

        sender_bytes = None
        if self.link.senders is None:
            payloads = self.encode(schedule, threads)
        else:
            payloads = [self._encode_at_devices(schedule, caches, self.link.senders, threads)]
            sender_bytes = _bytes_by_sender(payloads[0], self.link.senders, self.layout.K)
        sent_bytes = reduce(np.add, [payload.lengths for payload in payloads])
        return Air(restored(schedule, payloads), sent_bytes, sender_bytes)

    def decode(
        self, schedule: Schedule, air: Air, caches: Sequence[Cache], user: int, threads: int = 1
    ) -> Iterator[Bytes]:
        readable = self._readable_by(user, caches)
        heard = [self.radio.heard(air.payloads, user, threads)] if self.radio else air.payloads
        decoder = decode_in_pieces if len(schedule.demands) == 1 else decode_rounds
        return decoder(readable, heard, schedule.demands, threads, self.radio)

    def encode(self, schedule: Schedule, threads: int = 1) -> list[Payload]:
        """The slots of each segment, as a server with one antenna builds them from the library."""
        is_usual = schedule.has_usual_outlines()
        payloads = []
        for number, segment, packets in self._work:
            lanes = packets.of(segment.asked(schedule.demands))
            outline = self._usual_outlines.get(number) if is_usual else None
            if outline is None:
                outline = schedule.segments[number].outline(lanes)
                if is_usual:
                    self._usual_outlines[number] = outline
            payload = Payload(outline)
            gather_xor(payload, lanes, segment.slot_sums, threads=threads)
            payloads.append(payload)
        self.library.check_unchanged(schedule.demands)
        return payloads

    def _encode_at_devices(self, schedule: Schedule, caches: Sequence[Cache], senders: Ints, threads: int) -> Payload:
        """Each slot is built from the caches that its sender reads. One call of the kernel builds all of them."""
        tables = self._tables_of(caches)
        if tables.sending is None:
            holders = self._holders if self.link.wiring else None
            tables.sending = sending_sums(self.layout.segments[0].pda, senders, holders, tables.positions)
        sums, peers, holders, _ = tables.sending
        payload = Payload(schedule.segments[0].outline())
        lanes = Pool(caches, np.arange(len(caches)), tables).lanes(schedule.demands.take(peers, 1), holders)
        gather_xor(payload, lanes, sums, threads=threads)
        return payload

    def _readable_by(self, user: int, caches: Sequence[Cache]) -> Sequence[UserSegment]:
        if self.link.wiring is None:
            return caches[user].segments
        pool = Pool(caches, self.link.wiring.access[user].nonzero()[0], self._tables_of(caches))
        return [PooledSegment(self.layout.segments[0], user, pool, self._holders[:, user])]

    def _tables_of(self, caches: Sequence[Cache]) -> PoolTables:
        """Own copies and shared views keep their packets in different places."""
        shared = caches[0].shared
        if shared not in self._pool_tables:
            self._pool_tables[shared] = PoolTables(caches)
        return self._pool_tables[shared]


def _bytes_by_sender(payload: Payload, senders: Ints, K: int) -> Ints:
    """[round, user] The bytes in the slots that the user sent."""
    lengths = payload.packet_lengths()  # [round, slot]
    totals = np.zeros((len(lengths), K), np.int64)
    places = K * np.arange(len(lengths))[:, None] + senders  # in the flattened totals
    np.add.at(totals.ravel(), places.ravel(), lengths.ravel())
    return totals
