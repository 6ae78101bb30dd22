"""The delivery with no bytes in it: each slot's packets, its length, and whether it is sent.

The server, the decoder, counting and explanations all read a schedule, so they cannot disagree. A schedule
is for a batch of demands, each of which is one round, so most of its arrays are indexed [round, ...].
"""

from functools import cached_property, reduce

import numpy as np

from cachesim.indexing import Bools, Ints, lowest, offsets
from cachesim.system.counting import Asks, lacked_bytes, slot_bytes
from cachesim.system.layout import IDLE, Layout, Segment
from cachesim.system.payload import Outline, outline_of
from cachesim.system.pruning import Basis, find_bases, first_askers
from cachesim.xor.kernel import longest


class Schedule:
    """How a layout answers [round, user] demands. Its totals have one entry for each round."""

    def __init__(self, layout: Layout, demands: Ints, prune: bool = False) -> None:
        self.layout = layout
        self.demands = demands
        self.prune = prune

    @cached_property
    def segments(self) -> list["SegmentSchedule"]:
        return [SegmentSchedule(segment, self.demands, self.prune) for segment in self.layout.segments]

    def outlines(self) -> list[Outline]:
        """For each segment, where its slots lie in its payload, and which of them are sent."""
        return [outline_of(one.lengths, *one.shape, one.sent) for one in self.segments]

    def has_usual_outlines(self) -> bool:
        """Whether this is one demand of those that all have the same `outlines`, whichever files they name."""
        if self.prune or len(self.demands) > 1 or not self.layout.treats_files_alike:
            return False
        return IDLE not in self.demands.tolist()[0]

    @property
    def slots_sent(self) -> Ints:
        return np.asarray(sum(one.slots_sent for one in self.segments))

    @property
    def sent_bytes(self) -> Ints:
        return np.asarray(sum(one.sent_bytes for one in self.segments))

    @property
    def uncoded_bytes(self) -> Ints:
        """The bytes needed to send each missing packet once, with no XOR."""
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
        self.has_idle = lowest(self.asked) == IDLE
        self.prune = prune
        self.shape = (len(demands), segment.S)
        self._sends_every_slot = not (self.has_idle or prune or segment.tier == "plain")

    @cached_property
    def bases(self) -> list[tuple[Ints, Basis]]:
        """The sets of rounds in which needed slots are pruned, each with the basis that rebuilds those slots."""
        if self.segment.tier == "plain":  # a file goes to the first who asks for it, and the others listen
            return [(np.array([r]), Basis.of_plain(first)) for r, first in enumerate(first_askers(self.asked))]
        return find_bases(self.segment.pda, self.asked) if self.prune else []

    @property
    def sent(self) -> Bools | None:
        """Whether each [round, slot] is sent, or None if all are."""
        return None if self._sends_every_slot else self._sent

    @cached_property
    def _sent(self) -> Bools | None:
        if self.segment.tier == "plain":
            return np.asarray(first_askers(self.asked) == np.arange(self.segment.pda.K))
        if not self.has_idle and not self.bases:
            return None
        sent = self._serves_someone()
        for rounds, basis in self.bases:
            sent[rounds] = basis.sent
        return sent

    def _serves_someone(self) -> Bools:
        if not self.has_idle:
            return np.ones(self.shape, np.bool_)
        # Give each user who asks packets of one byte, and see which slots then have a length.
        asks = (self.asked != IDLE).astype(np.int64)
        return longest(self.segment.slot_sums, asks * self.segment.pda.F, asks) > 0

    @property
    def full_lengths(self) -> Ints | int:
        """The length of each [round, slot], whether it is sent or not. If all are equal, it is a single number."""
        if self.segment.common_packet_size is not None and not self.has_idle:
            return self.segment.common_packet_size
        return self._longest_packets

    @cached_property
    def _longest_packets(self) -> Ints | int:
        lengths = self.segment.lengths[self.asked]
        sizes = self.segment.packet_sizes[self.asked]
        size = int(sizes[0, 0])
        if (lengths == size * self.segment.pda.F).all():
            return size
        return longest(self.segment.slot_sums, lengths, sizes)

    @property
    def lengths(self) -> Ints | int:
        """The bytes that are sent in each [round, slot]. If all are equal, it is a single number."""
        if self._sends_every_slot or (self.segment.tier != "plain" and not self.bases):
            return self.full_lengths  # which is 0 already for a slot that serves nobody
        assert self.sent is not None
        return self.full_lengths * self.sent

    @property
    def slots_sent(self) -> Ints:
        rounds, S = self.shape
        return np.full(rounds, S) if self.sent is None else np.asarray(self.sent.sum(axis=1))

    @property
    def sent_bytes(self) -> Ints:
        rounds, S = self.shape
        if self.segment.tier == "coded" and not self.bases and self.has_idle:
            asks = self.asked != IDLE
            return slot_bytes(self.segment, Asks(offsets(asks.sum(axis=1)), np.nonzero(asks)[1], self.asked[asks]))
        lengths = self.lengths
        return np.full(rounds, lengths * S) if isinstance(lengths, int) else np.asarray(lengths.sum(axis=1))

    @property
    def uncoded_bytes(self) -> Ints:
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
