"""The delivery with no bytes in it: each slot's packets, its length, and whether it is sent.

The sender, counting and explanations all read a schedule, so they cannot disagree. A schedule is for a batch of
demands, each of which is one round, so most of its arrays are indexed [round, ...].
"""

from functools import cached_property, reduce

import numpy as np

from cachesim.engine.arrays.counting import Asks, lacked_bytes, slot_bytes
from cachesim.engine.arrays.layout import Layout, Segment
from cachesim.engine.arrays.pruning import find_bases, first_askers
from cachesim.engine.payload import Outline
from cachesim.indexing import IDLE, Bools, Ints, lowest, offsets
from cachesim.kernel.strips import Lanes, Strips, Sums
from cachesim.kernel.xor import lay_out


class Schedule:
    """How a layout answers [round, user] demands. Its totals have one entry for each round.

    `readable` has a star wherever a user can read the packet, if that may differ from the stars of `layout`.
    """

    def __init__(self, layout: Layout, demands: Ints, prune: bool = False, readable: Layout | None = None) -> None:
        self.layout = layout
        self.demands = demands
        self.prune = prune
        self._readable = readable
        self._segments: list[SegmentSchedule] = []

    @property
    def segments(self) -> list["SegmentSchedule"]:
        if not self._segments:  # `cached_property` takes a lock, which a small delivery would notice
            self._segments = [SegmentSchedule(segment, self.demands, self.prune) for segment in self.layout.segments]
        return self._segments

    def has_usual_outlines(self) -> bool:
        """Whether this is one demand, with nobody idle and no pruning, for files that are all cut in the same way.

        All such demands have the same outlines, whichever files they name.
        """
        if self.prune or len(self.demands) > 1 or not self.layout.treats_files_alike:
            return False
        return IDLE not in self.demands.tolist()[0]

    @property
    def slots_sent(self) -> Ints:
        return reduce(np.add, [one.slots_sent for one in self.segments])

    @property
    def sent_bytes(self) -> Ints:
        return reduce(np.add, [one.sent_bytes for one in self.segments])

    @property
    def uncoded_bytes(self) -> Ints:
        """The bytes needed to send each missing packet once, with no XOR."""
        if self._readable and self._readable is not self.layout:
            return Schedule(self._readable, self.demands).uncoded_bytes
        return reduce(np.add, [one.uncoded_bytes for one in self.segments])

    @property
    def missing_bytes(self) -> Ints:
        """For each [round, user], the bytes that it lacks of the file that it asks for."""
        missing = np.zeros(self.demands.shape, np.int64)
        for one in self.segments:
            users = np.indices(one.asked.shape)[1]
            each_alone = Asks(np.arange(users.size + 1), users.ravel(), one.asked.ravel())
            missing[:, one.segment.users] += lacked_bytes(one.segment, each_alone).reshape(users.shape)
        return missing


class SegmentSchedule:
    """The slots of one segment. Their packets are `segment.slot_sums`, of the files in `asked`."""

    def __init__(self, segment: Segment, demands: Ints, prune: bool) -> None:
        self.segment = segment
        self.asked = segment.asked(demands)
        self.shape = (len(demands), segment.S)
        self.bases = find_bases(segment.pda, self.asked) if prune and segment.tier == "coded" else []
        """With pruning, the basis of each round that leaves out a slot which a user needs."""
        self.is_pruned = segment.tier == "plain" or any(self.bases)
        """Whether a user may need a slot that is not sent."""
        self._sent: Bools | None = None

    @property
    def has_idle(self) -> bool:
        return lowest(self.asked) == IDLE

    def sent(self) -> Bools | None:
        """Whether each [round, slot] is sent, or None if all are."""
        if self._sent is None and (self.is_pruned or self.has_idle):
            self._sent = self._find_sent()
        return self._sent

    def _find_sent(self) -> Bools:
        if self.segment.tier == "plain":  # a file goes to the first who asks for it, and the others listen
            return np.asarray(self._first_askers == np.arange(self.segment.K))
        sent = np.empty(self.shape, np.bool_)
        if not self.bases or not all(self.bases):
            sent[:] = self._serves_someone() if self.has_idle else True
        for number, basis in enumerate(self.bases):
            if basis:
                sent[number] = basis.sent
        return sent

    @cached_property
    def _first_askers(self) -> Ints:
        return first_askers(self.asked)

    def _serves_someone(self) -> Bools:
        # Give each user who asks packets of one byte, and see which slots then have a length.
        lanes = self.segment.one_byte_packets.pick(np.minimum(self.asked, 0))
        return lay_out(self.segment.slot_sums, lanes, len(self.asked)).packet_lengths() > 0

    def rebuilding(self) -> Sums:
        """For each slot, the slots that are sent and whose XOR it is. Slot s of round r has the number rS + s."""
        rounds, S = self.shape
        if rounds == 1 and self.bases and self.bases[0]:
            return self.bases[0].sums
        first_slots = S * np.arange(rounds)
        if self.segment.tier == "plain":
            senders = np.where(self.asked == IDLE, np.arange(S), self._first_askers)
            return Sums.copies((first_slots[:, None] + senders).ravel())
        each_itself = Sums.copies(np.arange(S))
        by_round = [basis.sums if basis else each_itself for basis in self.bases]
        starts = np.array([sums.starts for sums in by_round])  # [round, slot]
        slots = np.concatenate([sums.packets for sums in by_round]) + np.repeat(first_slots, starts[:, -1])
        return Sums(offsets(np.diff(starts).ravel()), np.zeros(len(slots), np.int32), slots)

    def strips(self, kept: Bools | None = None, lanes: Lanes | None = None) -> Strips:
        """Where the slots lie. Each is as long as its longest packet, or empty if that [round, slot] is not `kept`.

        A caller who has already found the packets of `asked` can give them as `lanes`.
        """
        lanes = lanes or Strips((), self.segment.cuts).pick(self.asked)
        return lay_out(self.segment.slot_sums, lanes, len(self.asked), kept)

    def outline(self, lanes: Lanes | None = None) -> Outline:
        """Where the slots that are sent lie. A slot that serves nobody has no packet, so it is empty."""
        return Outline(self.strips(self.sent() if self.is_pruned else None, lanes), self.sent, self.is_pruned)

    @property
    def slots_sent(self) -> Ints:
        rounds, S = self.shape
        sent = self.sent()
        return np.full(rounds, S) if sent is None else np.asarray(sent.sum(axis=1))

    @property
    def sent_bytes(self) -> Ints:
        if self.segment.tier == "coded" and self.has_idle and not self.is_pruned:
            asks = self.asked != IDLE
            return slot_bytes(self.segment, Asks(offsets(asks.sum(axis=1)), np.nonzero(asks)[1], self.asked[asks]))
        return self.outline().strips.lengths

    @property
    def uncoded_bytes(self) -> Ints:
        if not self.segment.S:  # every user has every packet
            return np.zeros(len(self.asked), np.int64)

        # Sort each round's users by their file, so that those who ask for one file stand together.
        users = self.asked.argsort(axis=1)
        files = np.sort(self.asked, axis=1)
        is_new_file = np.empty(files.size + 1, np.bool_)  # the last entry marks the end
        files = files.ravel()
        is_new_file[1:-1] = files[1:] != files[:-1]
        is_new_file[:: self.segment.K] = True

        # One set of askers for each distinct file of each round. IDLE is a file of no bytes.
        starts = is_new_file.nonzero()[0]
        file_bytes = lacked_bytes(self.segment, Asks(starts, users.ravel(), files))

        first_of_round = starts.searchsorted(np.arange(0, files.size, self.segment.K))
        return np.add.reduceat(file_bytes, first_of_round)
