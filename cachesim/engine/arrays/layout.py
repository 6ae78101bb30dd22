"""Which bytes of which files each array serves, and for which users."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import xxhash

from cachesim.engine.cutting import cut_files
from cachesim.indexing import IDLE, Bools, Bytes, Ints, batches, offsets, pack_words
from cachesim.kernel.strips import BUFFER, START, Strips, Sums
from cachesim.pda.array import PDA
from cachesim.schemes.scheme import Scheme

Tier = Literal["whole", "coded", "plain"]


class Fingerprints(NamedTuple):
    """What a cache and a broadcast must have in common."""

    library: str
    scheme: str


class Lookups(NamedTuple):
    """Sums of cached packets. Lane i is what the cache `holders[i]` holds of the file that user `peers[i]` asks for."""

    sums: Sums
    peers: Ints
    holders: Ints | None = None
    """None if there is one cache."""
    weights: Bytes | None = None
    """[term] Its factor in GF(256). None if the sums are plain XORs."""


@dataclass(slots=True)
class UserTables:
    """What placing and decoding need to know of one user. It depends on no demand, and holds no byte of any file."""

    packed: Ints | None = None
    """For each file, the row of a `Strips` table that gives its packets in the user's own cache."""
    copies: Sums | None = None
    """What placing copies."""
    decoding: Lookups | None = None
    """What `decoding_sums` returns."""


class Segment:
    """`pda` serves the users from `first_user` on, with the share `start` to `stop` of each of `files`.

    That is `lengths[n]` bytes of file n from byte `skips[n]` on, in packets of `packet_sizes[n]`. Any other
    file has length 0 here. So does IDLE, which is -1 and therefore indexes an extra entry at the end of each table.
    """

    def __init__(
        self,
        pda: PDA,
        file_sizes: Ints,
        files: range,
        tier: Tier = "coded",
        start: Fraction = Fraction(0),
        stop: Fraction = Fraction(1),
        first_user: int = 0,
    ) -> None:
        self.pda = pda
        self.files = files
        self.tier = tier
        self.start, self.stop = start, stop
        self.first_user = first_user
        self.users = slice(first_user, first_user + pda.K)
        self.has_every_file = len(files) == len(file_sizes)

        served_sizes = np.zeros(len(file_sizes) + 1, np.int64)
        served_sizes[files.start : files.stop] = file_sizes[files.start : files.stop]
        self.skips, self.lengths, self.packet_sizes = cut_files(served_sizes, pda.F, start, stop)
        self.K = pda.K
        self.S = pda.S
        self.user_tables: defaultdict[tuple[int, object], UserTables] = defaultdict(UserTables)
        """By column and kind of cache. All caches that are placed with this segment share them."""

    def asked(self, demands: Ints) -> Ints:
        """The [round, user] demands of this segment's users. A user who requests none of its files is IDLE."""
        files = demands if demands.shape[1] == self.K else demands[:, self.users]
        if self.has_every_file:
            return files
        return self._served.take(files)

    @cached_property
    def _served(self) -> Ints:
        """For each file, its own number if this segment serves it, and otherwise IDLE."""
        numbers = np.full(len(self.lengths), IDLE)
        numbers[self.files.start : self.files.stop] = np.arange(self.files.start, self.files.stop)
        return numbers

    def packets(self, whole_files: Strips, files: Ints) -> Strips:
        """This segment of these files, as F packets each."""
        table = self.cuts.take(files, 0)
        table[..., BUFFER] = whole_files.table[..., BUFFER]
        table[..., START] += whole_files.table[..., START]
        return Strips(whole_files.buffers, table)

    @cached_property
    def cuts(self) -> Ints:
        """For each file, the row of a `Strips` table that gives its packets if the file fills buffer 0."""
        return Strips.even([], 0, self.skips, self.lengths, self.packet_sizes, self.pda.F).table

    def full_packets(self, files: Ints | slice) -> tuple[Ints, Ints]:
        """How many packets of each file are full, and the bytes in the next one. Later packets are empty."""
        return np.divmod(self.lengths[files], np.maximum(self.packet_sizes[files], 1))

    def bytes_in(self, rows: Bools) -> Ints:
        """For each file, the bytes that it has in these rows."""
        every_file = slice(0, -1)
        full, tail = self.full_packets(every_file)
        full_among_rows = offsets(rows)[full]
        tail_is_among_rows = np.append(rows, False)[full]
        lengths: Ints = full_among_rows * self.packet_sizes[every_file] + tail_is_among_rows * tail
        return lengths

    @cached_property
    def cache_bytes(self) -> Ints:
        """What each of the array's users holds of this segment."""
        F, K = self.pda.F, self.pda.K
        full, tail = self.full_packets(slice(None))
        # A file with f full packets puts its packet size into rows 0 to f - 1, and its tail into row f.
        sizes_by_full, tails_by_full = np.zeros((2, F + 1), np.int64)
        np.add.at(sizes_by_full, full, self.packet_sizes)
        np.add.at(tails_by_full, full, tail)
        row_bytes = sizes_by_full.sum() - np.cumsum(sizes_by_full)[:F] + tails_by_full[:F]
        if row_bytes[0] == row_bytes[-1]:  # no row has more than the one before, so all are equal
            return np.asarray(self.pda.stars.astype(np.int64) * row_bytes[0])
        return np.concatenate([(self.pda.array[:, users].T == 0) @ row_bytes for users in batches(K, F)])

    @cached_property
    def one_byte_packets(self) -> Strips:
        """Two stand-ins for files, with no buffer: number 0 has one byte in each packet, and IDLE has none."""
        return Strips.even([], 0, 0, np.array([self.pda.F, 0]), np.array([1, 0]), self.pda.F)

    @cached_property
    def slot_sums(self) -> Sums:
        """What each slot is the XOR of. A lane is a user, and stands for the file that it asks for."""
        slots = self.pda.slots
        return Sums(slots.starts, slots.users, slots.rows)

    @cached_property
    def labels_by_user(self) -> Ints:
        """The array as [user, row], for counting."""
        return np.ascontiguousarray(self.pda.array.T, np.uint32)

    @cached_property
    def lacked_rows(self) -> Ints:
        """For each user, the rows in which it has no star, as packed bits."""
        return pack_words(self.pda.array.T != 0)


class Layout:
    """A scheme on files of given sizes: its arrays as segments, built if they are within the limits.

    Most schemes have one segment. `share` and `apart` have one for each array, and `tiered` adds one for
    the files that are cached whole and one for those that are sent uncoded.
    """

    def __init__(self, scheme: Scheme, file_sizes: Ints) -> None:
        scheme.check_runnable()
        self.K = scheme.K
        self.file_sizes = file_sizes
        whole, coded, plain = scheme.tiers.files(len(file_sizes))
        segments = [
            Segment(part.scheme.pda, file_sizes, coded, "coded", part.start, part.stop, part.first_user)
            for part in scheme.parts
        ]
        # The other tiers are arrays too, of one row: a star for every user, or a slot for every user.
        if whole:
            all_stars = np.zeros((1, self.K), np.int64)
            segments.append(Segment(PDA.unchecked(all_stars), file_sizes, whole, "whole"))
        if plain:
            no_stars = np.arange(1, self.K + 1)[None]
            segments.append(Segment(PDA.unchecked(no_stars), file_sizes, plain, "plain"))
        self.segments = tuple(segments)
        self.treats_files_alike = not whole and not plain and bool((file_sizes == file_sizes[:1]).all())
        """Whether all files are cut in the same way, and are served by the same arrays."""

    @cached_property
    def cache_bytes(self) -> Ints:
        """What each user holds."""
        totals = np.zeros(self.K, np.int64)
        for segment in self.segments:
            totals[segment.users] += segment.cache_bytes
        return totals

    @cached_property
    def fingerprint(self) -> str:
        """Equal for equal layouts, whatever their expressions. It is stored in files, so its definition is fixed."""
        descriptions = []
        for segment in self.segments:
            text = f"{segment.pda.fingerprint},{segment.start},{segment.stop},{segment.first_user}"
            if segment.tier != "coded" or not segment.has_every_file:
                text += f",{segment.tier},{segment.files.start},{segment.files.stop}"
            descriptions.append(text)
        return xxhash.xxh3_128_hexdigest(";".join(descriptions).encode())
