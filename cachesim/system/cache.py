"""What one user holds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from bitarray import frozenbitarray

from cachesim.errors import InputError
from cachesim.indexing import Bools, Bytes, Ints, batches, offsets, uneven_batches
from cachesim.system.layout import Cut, Origin
from cachesim.units import show_size, whole
from cachesim.xor.kernel import gather_xor
from cachesim.xor.strips import Strips, Sums

_CHUNK = 16 << 20


class Shelf:
    """A cache's packets of one `Cut`, file after file, in a buffer of their own."""

    data: Bytes

    def __init__(self, cut: Cut, number: int, user: int) -> None:
        self.cut, self.number, self.column = cut, number, user - cut.first_user
        self.plan: tuple[Ints, Sums] | None = None
        """Kept here by the decoder."""
        self.nbytes = int(cut.held_lengths(self.held).sum())

    @property
    def held(self) -> Bools:
        stars: Bools = self.cut.pda.array[:, self.column] == 0
        return stars

    @cached_property
    def starts(self) -> Ints:
        return offsets(self.cut.held_lengths(self.held))

    def places(self) -> Ints:
        """For each row, which packet of `strips` it is. -1, which the kernel refuses, if it is not held."""
        return np.where(self.held, np.cumsum(self.held) - 1, -1)

    def strips(self, files: Ints) -> Strips:
        return self.packed(self.data, files)

    def packed(self, buffer: Bytes, files: Ints, origin: int = 0) -> Strips:
        """Where these files' packets lie, in a buffer that holds the shelf from byte `origin` on."""
        starts, count = self.starts[files], int(self.cut.pda.stars[self.column])
        lengths = self.starts[files + 1] - starts
        return Strips.even([buffer], 0, starts - origin, lengths, self.cut.sizes[files], count)

    def chunks(self) -> Iterator[Bytes]:
        """The shelf's bytes, in order."""
        return (self.data[batch] for batch in batches(self.nbytes, 1, _CHUNK))


class SharedShelf(Shelf):
    """A read-only view of the same packets where they lie, in the library."""

    def __init__(self, cut: Cut, number: int, user: int, read: Callable[[Ints], Strips], at_once: int) -> None:
        super().__init__(cut, number, user)
        self._read, self._at_once = read, at_once

    def places(self) -> Ints:
        return np.where(self.held, np.arange(self.cut.pda.F), -1)

    def strips(self, files: Ints) -> Strips:
        return self.cut.packets(self._read(files), files)

    def chunks(self) -> Iterator[Bytes]:
        copies = Sums.copies(np.flatnonzero(self.held))
        for run in uneven_batches(self.starts, _CHUNK):  # several small files, or one large
            for batch in batches(run.stop - run.start, 1, self._at_once):
                files = np.arange(batch.start, batch.stop) + run.start
                origin, sources = int(self.starts[files[0]]), self.strips(files[:, None])
                for span in batches(int(self.starts[files[-1] + 1]) - origin, 1, _CHUNK):
                    chunk = np.empty(span.stop - span.start, np.uint8)
                    out = self.packed(chunk, files, origin + span.start)
                    gather_xor(out, sources, copies, window=range(span.start, span.stop))
                    yield chunk


@dataclass(frozen=True, eq=False, repr=False)
class Cache:
    """The packets that `user` (from 0) holds, of every file. Made by `place` or `load_cache`."""

    user: int
    _shelves: tuple[Shelf, ...]
    _file_sizes: Ints
    _origin: Origin
    _stored: bool = field(default=False)

    @property
    def held(self) -> frozenbitarray:
        """Bit j says whether packet j of every file is here."""
        stars = np.concatenate([shelf.held for shelf in self._shelves])
        return frozenbitarray(buffer=np.packbits(stars).tobytes(), endian="big")[: len(stars)]

    @property
    def nbytes(self) -> int:
        return sum(shelf.nbytes for shelf in self._shelves)

    @property
    def shared(self) -> bool:
        """Whether this is a view of the library, and not a copy."""
        return isinstance(self._shelves[0], SharedShelf)

    def packet(self, file: int, packet: int) -> bytes:
        """A packet's bytes. One that the cache does not hold is refused."""
        if not 0 <= whole(file, "file") < len(self._file_sizes):
            raise InputError(f"files are numbered 0 to {len(self._file_sizes) - 1}, got {file}")
        row = whole(packet, "packet")
        for shelf in self._shelves:
            if 0 <= row < shelf.cut.pda.F and shelf.held[row]:
                return shelf.strips(np.array([file])).packet(int(shelf.places()[row])).tobytes()
            row -= shelf.cut.pda.F
        raise InputError(f"user {self.user + 1} has not cached packet {packet + 1} (counting from 1)")

    def __repr__(self) -> str:
        return f"<Cache user={self.user}, {show_size(self.nbytes)}{', shared' if self.shared else ''}>"
