"""How one array cuts every file into packets."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import xxhash

from cachesim.indexing import Bools, Ints, offsets, pack_words
from cachesim.pda.array import PDA
from cachesim.schemes.scheme import Scheme
from cachesim.xor.kernel import longest
from cachesim.xor.strips import Strips, Sums


class Origin(NamedTuple):
    """Fingerprints that a cache and a broadcast must share."""

    library: str
    scheme: str


class Cut:
    """`pda` serves the users from `first_user` on, on the share `start` to `stop` of every file.

    That is bytes `skips[n]` to `skips[n] + lengths[n]` of file n, in packets of `sizes[n]`.
    """

    def __init__(self, pda: PDA, start: Fraction, stop: Fraction, first_user: int, file_sizes: Ints) -> None:
        self.pda, self.start, self.stop, self.first_user = pda, start, stop, first_user
        self.users = slice(first_user, first_user + pda.K)
        self.skips = _share(file_sizes, start)
        self.lengths = _share(file_sizes, stop) - self.skips
        self.sizes = -(-self.lengths // pda.F)

    def packets(self, whole_files: Strips, files: Ints) -> Strips:
        """This part of these files, as F packets each."""
        return whole_files.recut(self.skips[files], self.lengths[files], self.sizes[files], self.pda.F)

    def slot_groups(self) -> Sums:
        slots = self.pda.slots
        return Sums(slots.starts, slots.users, slots.rows)

    def slot_lengths(self, demands: Ints) -> Ints | int:
        """The length of each [round, slot], or the one length that they all have."""
        files = demands[:, self.users]
        lengths, sizes = self.lengths[files], self.sizes[files]
        size = int(sizes[0, 0])
        return size if (lengths == size * self.pda.F).all() else longest(self.slot_groups(), lengths, sizes)

    def held_lengths(self, held: Bools) -> Ints:
        """For each file, the bytes in these packets."""
        full, tail = np.divmod(self.lengths, np.maximum(self.sizes, 1))
        lengths: Ints = offsets(held)[full] * self.sizes + np.append(held, False)[full] * tail
        return lengths

    def uncoded_bytes(self, demands: Ints) -> Ints:
        """For each round, the bytes of the distinct packets that someone asks for and lacks."""
        files = demands[:, self.users]
        order = np.argsort(files, axis=1)
        files = np.take_along_axis(files, order, axis=1)
        opens = np.ones(files.shape, np.bool_)
        opens[:, 1:] = files[:, 1:] != files[:, :-1]
        lacking = np.bitwise_or.reduceat(pack_words(self.pda.array.T != 0)[order.ravel()], np.flatnonzero(opens))
        sizes = self.sizes[files[opens]]
        full, tail = np.divmod(self.lengths[files[opens]], np.maximum(sizes, 1))

        def among_first(rows: Ints) -> Ints:
            bits = np.clip(rows[:, None] - 64 * np.arange(lacking.shape[1]), 0, 64).astype(np.uint64)
            counts: Ints = np.bitwise_count(lacking & ~(~np.uint64(0) << bits)).sum(axis=1, dtype=np.int64)
            return counts

        each = among_first(full) * (sizes - tail) + among_first(full + 1) * tail
        return np.add.reduceat(each, offsets(opens.sum(axis=1))[:-1])


def _share(sizes: Ints, share: Fraction) -> Ints:
    """ceil(size * share), exactly."""
    if share.denominator == 1:
        return sizes * share.numerator
    return np.array(-(-sizes.astype(object) * share.numerator // share.denominator), np.int64)


def cuts_of(scheme: Scheme, file_sizes: Ints) -> tuple[Cut, ...]:
    """Build the scheme's arrays, if they are within the limits."""
    scheme.check_runnable()
    return tuple(Cut(part.scheme.pda, part.start, part.stop, part.first_user, file_sizes) for part in scheme.parts)


def fingerprint(cuts: Sequence[Cut]) -> str:
    """Equal for schemes with equal arrays, however they were spelled."""
    text = ";".join(f"{cut.pda.fingerprint},{cut.start},{cut.stop},{cut.first_user}" for cut in cuts)
    return xxhash.xxh3_128_hexdigest(text.encode())
