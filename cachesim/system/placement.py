"""Placement: fill every cache, before any demand is known."""

import logging
from typing import Literal

import numpy as np

from cachesim import limits
from cachesim.errors import InputError
from cachesim.indexing import batches
from cachesim.progress import track
from cachesim.schemes.scheme import SchemeLike, as_scheme
from cachesim.system.cache import Cache, SharedShelf, Shelf
from cachesim.system.layout import Origin, cuts_of, fingerprint
from cachesim.system.library.files import Library, as_library
from cachesim.units import show_size
from cachesim.xor.kernel import gather_xor
from cachesim.xor.memory import allocate
from cachesim.xor.strips import Sums

log = logging.getLogger(__name__)

CacheMode = Literal["auto", "own", "shared"]
_BYTES_PER_CACHE = 2000


def place(scheme: SchemeLike, library: Library, *, caches: CacheMode = "auto", threads: int = 1) -> list[Cache]:
    """One cache a user, with packet j of every file wherever the user's column has a star.

    Each cache has its "own" copy, or is a "shared" read-only view of the library. "auto" copies unless
    the copies would pass the memory limit.

    >>> from cachesim import mn
    >>> cache = place(mn(K=2, t=1), Library.from_bytes([b"abcd", b"wxyz"]))[0]
    >>> cache.held.to01(), cache.packet(file=1, packet=0)
    ('10', b'wx')
    """
    if caches not in ("auto", "own", "shared"):
        raise InputError(f"caches must be auto, own or shared, got {caches!r}")
    scheme, store = as_scheme(scheme), as_library(library).store
    cuts = cuts_of(scheme, library.file_sizes)
    limits.check_memory(scheme.K * (_BYTES_PER_CACHE + 8 * len(library) * len(cuts)), "indexing the caches")
    seats = [(cut, number, cut.first_user + k) for number, cut in enumerate(cuts) for k in range(cut.pda.K)]
    origin = Origin(library.fingerprint, fingerprint(cuts))

    shelves = [] if caches == "shared" else [Shelf(*seat) for seat in seats]
    total = sum(shelf.nbytes for shelf in shelves)
    if caches == "auto" and total > limits.current().max_memory:
        log.warning(
            f"the caches are shared views of the library: copies would take {show_size(total)}, over the "
            f"limit of {show_size(limits.current().max_memory)} (--max-memory)"
        )
        shelves = []
    if shelves:
        limits.check_memory(total, "giving each cache its own copy")
        _fill(shelves, library, total, threads)
    else:
        shelves = [SharedShelf(*seat, store.strips, store.at_once) for seat in seats]

    by_user: list[list[Shelf]] = [[] for _ in range(scheme.K)]
    for shelf in shelves:
        by_user[shelf.cut.first_user + shelf.column].append(shelf)
    return [Cache(user, tuple(own), library.file_sizes, origin) for user, own in enumerate(by_user)]


def _fill(shelves: list[Shelf], library: Library, total: int, threads: int) -> None:
    for shelf in shelves:
        shelf.data = allocate(shelf.nbytes)
    with track("placing", total, "B") as advance:
        for batch in batches(len(library), 1, library.store.at_once):
            files = np.arange(batch.start, batch.stop)
            whole_files = library.store.strips(files[:, None])
            for shelf in shelves:
                out, copies = shelf.strips(files), Sums.copies(np.flatnonzero(shelf.held))
                gather_xor(out, shelf.cut.packets(whole_files, files[:, None]), copies, threads=threads)
                advance(int(out.lengths.sum()))
    for shelf in shelves:
        shelf.data.flags.writeable = False
