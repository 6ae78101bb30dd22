"""Decoding, from one cache and the broadcast and nothing else."""

from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np
import xxhash

from cachesim import limits
from cachesim.errors import DecodeError, InputError
from cachesim.indexing import Bytes, Ints, highest, offsets
from cachesim.system.broadcast import Broadcast
from cachesim.system.cache import Cache
from cachesim.system.decoding_sums import decoding_sums
from cachesim.system.layout import IDLE
from cachesim.system.payload import Payload
from cachesim.system.restoring import slots_for
from cachesim.xor.backend import current_backend
from cachesim.xor.kernel import filled_bytes, gather_xor
from cachesim.xor.strips import START, Strips


@overload
def decode(cache: Cache, broadcast: Broadcast, threads: int = 1, *, into: None = None) -> bytes: ...
@overload
def decode(
    cache: Cache, broadcast: Broadcast, threads: int = 1, *, into: bytearray | memoryview | Bytes
) -> memoryview: ...
def decode(cache: Cache, broadcast: Broadcast, threads: int = 1, *, into: Any = None) -> bytes | memoryview:
    """Decode the file that the cache's user requested.

    If the cache or the broadcast was loaded from a file, the result is checked against the original's digest.

    Args:
        cache: The user's cache. It is an error if that user was idle.
        broadcast: The slots for one demand.
        threads: The most threads to decode with.
        into: A buffer to fill, such as a bytearray, at least as long as the file. Reusing one buffer
            saves the time to allocate memory. The result is then a view of the part that was filled.

    >>> from cachesim import Library, Server, mn, place
    >>> scheme, library = mn(K=2, t=1), Library.from_bytes([b"first", b"second"])
    >>> decode(place(scheme, library)[0], Server(scheme, library).deliver([1, 0]))
    b'second'
    """
    decoder = open_decoder(cache, broadcast, threads)
    size = decoder.size
    data: bytes | memoryview
    if into is None:
        limits.check_memory(size, "holding the decoded file (decode_to_file does not)")
        data = filled_bytes(size, decoder.write)
    else:
        data = _first_bytes(into, size)
        decoder.write(np.frombuffer(data, np.uint8))
    cache.segments[0].check_unchanged(broadcast.files)
    if cache.is_stored or broadcast.is_stored:
        check_digest(xxhash.xxh3_128_digest(data), cache, broadcast)
    return data


def _first_bytes(buffer: Any, size: int) -> memoryview:
    try:
        view = memoryview(buffer).cast("B")
    except TypeError:
        raise InputError(f"into needs a contiguous buffer, such as a bytearray, got {type(buffer).__name__}") from None
    if view.readonly:
        raise InputError("into needs a buffer that can be written to, such as a bytearray")
    if len(view) < size:
        raise InputError(f"into needs room for the file's {size} bytes, got {len(view)}")
    return view[:size]


def open_decoder(cache: Cache, broadcast: Broadcast, threads: int = 1) -> "Decoder":
    """Check that the cache and the broadcast belong together, and return a decoder for them."""
    if not isinstance(cache, Cache) or not isinstance(broadcast, Broadcast):
        got = f"{type(cache).__name__} and {type(broadcast).__name__}"
        raise InputError(f"decoding needs a Cache and then a Broadcast, got {got}")
    if cache.fingerprints.library != broadcast.fingerprints.library:
        raise InputError(
            "the cache was filled from another library than the broadcast uses; if it was placed from a "
            "folder with a file such as .DS_Store or Thumbs.db in it, deliver with --keep-litter"
        )
    if cache.fingerprints.scheme != broadcast.fingerprints.scheme:
        raise InputError("the cache was placed with another scheme than the one that was broadcast")
    if not _fits(cache, broadcast):
        raise DecodeError("the broadcast is damaged: it does not fit the scheme that it names")
    file = broadcast.files.item(cache.user)
    if file == IDLE:
        raise InputError(
            f"user {cache.user + 1} (counting from 1) asked for nothing in this broadcast, so it has no file to decode"
        )
    if cache.file_sizes.item(file) > cache.nbytes + broadcast.nbytes:
        raise DecodeError("the cache or the broadcast is damaged: together they are shorter than the file")
    return Decoder(cache, broadcast.payloads, broadcast.files[None], threads)


def _fits(cache: Cache, broadcast: Broadcast) -> bool:
    payloads = broadcast.payloads
    for cached in cache.segments:
        has_its_slots = cached.number < len(payloads) and payloads[cached.number].slot_count == cached.segment.S
        if not has_its_slots or cached.segment.users.stop > len(broadcast.files):
            return False
    return highest(broadcast.files) < len(cache.file_sizes)


def check_digest(digest: bytes, cache: Cache, broadcast: Broadcast) -> None:
    if digest != broadcast.digests[cache.user].tobytes():
        cache.segments[0].check_unchanged(broadcast.files)
        raise DecodeError("the rebuilt file does not match the original's digest: the cache or broadcast is damaged")


class Decoder:
    """Rebuilds one user's file in each of many [round, user] demands. Where the user is idle, its file is empty."""

    def __init__(self, cache: Cache, payloads: Sequence[Payload], demands: Ints, threads: int = 1) -> None:
        self._files = demands[:, cache.user]
        self._file_sizes = cache.file_sizes
        self._threads = threads
        self._work = []
        for cached in cache.segments:
            # The lanes are what the cache holds of each peer's file, and last the slots.
            peers, sums = decoding_sums(cached)
            slots = slots_for(cached, payloads[cached.number], demands)
            self._work.append((cached.segment, cached.lanes(demands.take(peers, 1)), slots, sums))

    @property
    def size(self) -> int:
        """The length of the file of a single round, in which the user asks."""
        return int(self._file_sizes.item(self._files.item()))

    def write(self, buffer: Bytes, starts: Ints | None = None) -> None:
        """Put the file of each round into `buffer`, from its byte `starts[round]` on. One round needs no `starts`."""
        for segment, held, slots, sums in self._work:
            table = segment.cuts.take(self._files, 0)
            if starts is not None:
                table[:, START] += starts
            gather_xor(Strips((buffer,), table), held, sums, slots, threads=self._threads)

    def write_all(self, buffer: Bytes) -> Strips:
        """Lay the files end to end in `buffer`, and say where they are."""
        sizes = np.where(self._files == IDLE, 0, self._file_sizes[self._files])
        starts = offsets(sizes)[:-1]
        self.write(buffer, starts)
        return Strips.even([buffer], 0, starts, sizes, sizes, 1)

    def chunks(self) -> Iterator[Bytes]:
        """The file of a single round, piece by piece. Each piece is overwritten by the next."""
        # One native thread works within the CPU's cache. Threads and the twin need more to repay a call.
        step = 512 << 10 if self._threads == 1 and current_backend() != "numpy" else 8 << 20
        scratch = np.empty(min(step, self.size), np.uint8)
        for segment, held, slots, sums in self._work:
            out = Strips((scratch,), segment.cuts.take(self._files, 0))
            length = out.longest
            for first in range(0, length, step):
                window = range(first, min(first + step, length))
                out.table[0, START] = -first  # so that the window falls at the start of the scratch buffer
                gather_xor(out, held, sums, slots, window=window, threads=self._threads, reused=True)
                yield scratch[: len(window)]
