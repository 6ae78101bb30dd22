"""Decoding, from one cache and the broadcast and nothing else."""

from collections.abc import Iterator, Sequence

import numpy as np
import xxhash

from cachesim import limits
from cachesim.errors import DecodeError, InputError
from cachesim.indexing import Bytes, Ints, batches, offsets, ranges
from cachesim.system.broadcast import Broadcast, Signal, empty_slots
from cachesim.system.cache import Cache, Shelf
from cachesim.system.pruning import find_basis
from cachesim.xor.backend import current_backend
from cachesim.xor.kernel import filled_bytes, gather_xor
from cachesim.xor.strips import Strips, Sums


def decode(cache: Cache, broadcast: Broadcast, threads: int = 1) -> bytes:
    """The file that the cache's user asked for.

    If either argument was loaded from a file, the result is checked against the original's digest.

    >>> from cachesim import Library, Server, mn, place
    >>> scheme, library = mn(K=2, t=1), Library.from_bytes([b"first", b"second"])
    >>> decode(place(scheme, library)[0], Server(scheme, library).deliver([1, 0]))
    b'second'
    """
    decoder = open_decoder(cache, broadcast, threads)
    size = int(decoder.sizes[0])
    limits.check_memory(size, "holding the decoded file (decode_to_file does not)")
    data = filled_bytes(size, decoder.write)
    if cache._stored or broadcast._stored:
        check_digest(xxhash.xxh3_128_digest(data), cache, broadcast)
    return data


def open_decoder(cache: Cache, broadcast: Broadcast, threads: int = 1) -> "Decoder":
    """A decoder for one demand, once it is clear that the two belong together."""
    if not isinstance(cache, Cache) or not isinstance(broadcast, Broadcast):
        got = f"{type(cache).__name__} and {type(broadcast).__name__}"
        raise InputError(f"decoding needs a Cache and then a Broadcast, got {got}")
    if cache._origin.library != broadcast._origin.library:
        raise InputError("the cache was filled from another library than the one that was broadcast")
    if cache._origin.scheme != broadcast._origin.scheme:
        raise InputError("the cache was placed with another scheme than the one that was broadcast")
    signals, demand = broadcast._signals, broadcast._demand
    for shelf in cache._shelves:
        fits = shelf.number < len(signals) and signals[shelf.number].slots == shelf.cut.pda.S
        if not fits or shelf.cut.users.stop > len(demand) or demand.max() >= len(cache._file_sizes):
            raise DecodeError("the broadcast is damaged: it does not fit the scheme that it names")
    if cache._file_sizes[demand[cache.user]] > cache.nbytes + broadcast.nbytes:
        raise DecodeError("the cache or the broadcast is damaged: together they are shorter than the file")
    return Decoder(cache, signals, demand[None], threads)


def check_digest(digest: bytes, cache: Cache, broadcast: Broadcast) -> None:
    if digest != broadcast._digests[cache.user].tobytes():
        raise DecodeError("the rebuilt file does not match the original's digest: the cache or broadcast is damaged")


class Decoder:
    """Rebuilds one user's file in each of many [round, user] demands."""

    def __init__(self, cache: Cache, signals: Sequence[Signal], demands: Ints, threads: int = 1) -> None:
        self._files, self._threads = demands[:, cache.user], threads
        self.sizes = cache._file_sizes[self._files]
        self._jobs = [(shelf.cut, *_sources(shelf, signals[shelf.number], demands)) for shelf in cache._shelves]

    def write(self, buffer: Bytes) -> Strips:
        """Lay the files end to end in `buffer`, and say where they are."""
        files = Strips.even([buffer], 0, offsets(self.sizes)[:-1], self.sizes, self.sizes, 1)
        for cut, sources, groups in self._jobs:
            gather_xor(cut.packets(files, self._files), sources, groups, threads=self._threads)
        return files

    def chunks(self) -> Iterator[Bytes]:
        """The file of a single round, piece by piece. Each piece is overwritten by the next."""
        # One native thread works within the CPU's cache. Threads and the twin need more to repay a call.
        step = 512 << 10 if self._threads == 1 and current_backend() != "numpy" else 8 << 20
        scratch = np.empty(min(step, int(self.sizes[0])), np.uint8)
        for cut, sources, groups in self._jobs:
            length, size = cut.lengths[self._files], cut.sizes[self._files]
            for span in batches(int(length[0]), 1, step):
                out = Strips.even([scratch], 0, -span.start, length, size, cut.pda.F)
                window = range(span.start, span.stop)
                gather_xor(out, sources, groups, window=window, threads=self._threads, reused=True)
                yield scratch[: len(window)]


def _sources(shelf: Shelf, signal: Signal, demands: Ints) -> tuple[Strips, Sums]:
    """The lanes that the user reads, and what to XOR for each packet of its file."""
    peers, groups = shelf.plan or _plan(shelf)
    sources = shelf.strips(demands[:, peers]).beside(signal.strips)
    if signal.sent is None:
        return sources, groups
    cut = shelf.cut
    basis = find_basis(cut.pda, demands[0, cut.users])
    if basis is None or not np.array_equal(basis.sent, signal.sent):
        raise DecodeError("the broadcast is damaged: its slots are not the ones that pruning sends")
    # The pruned slots that this user needs are rebuilt, and become one more lane.
    reads = np.flatnonzero(groups.lanes == len(peers))
    reads = reads[~basis.sent[groups.packets[reads]]]
    needed = np.zeros(cut.pda.S, np.bool_)
    needed[groups.packets[reads]] = True
    lengths = np.broadcast_to(cut.slot_lengths(demands) * needed, (len(demands), cut.pda.S))
    rebuilt = empty_slots(lengths, len(demands), cut.pda.S)
    gather_xor(rebuilt, signal.strips[:, None], basis.recipes)
    lanes = groups.lanes.copy()
    lanes[reads] += 1
    return sources.beside(rebuilt), Sums(groups.starts, lanes, groups.packets)


def _plan(shelf: Shelf) -> tuple[Ints, Sums]:
    """What depends only on the array: the users whose files are read, and the groups over them.

    A starred packet is copied from the cache. Any other is its slot (the last lane) XOR the slot's
    other packets.
    """
    pda, me = shelf.cut.pda, shelf.column
    slots, labels = pda.slots, pda.array[:, me].astype(np.int64)
    coded, places = labels != 0, shelf.places().astype(np.int32)
    firsts = slots.starts[labels[coded] - 1]
    sizes = np.ones(pda.F, np.int64)
    sizes[coded] = slots.starts[labels[coded]] - firsts
    limits.check_memory(40 * int(sizes.sum()), "planning one user's decoding")

    cells, in_slot = ranges(firsts, sizes[coded]), np.repeat(coded, sizes)
    lanes, packets = np.full(len(in_slot), me, np.int32), np.repeat(places, sizes)
    lanes[in_slot], packets[in_slot] = slots.users[cells], places[slots.rows[cells]]
    own = np.flatnonzero(in_slot & (lanes == me))
    peers = np.arange(pda.K)
    if len(lanes) < pda.K:  # with many users, most share no slot with this one
        peers, lanes[:] = np.unique(lanes, return_inverse=True)
    lanes[own], packets[own] = len(peers), labels[coded] - 1

    plan = peers + shelf.cut.first_user, Sums(offsets(sizes), lanes, packets)
    if 8 * (len(lanes) + pda.F) * pda.K <= limits.current().max_memory // 8:  # if every user's would fit
        shelf.plan = plan
    return plan
