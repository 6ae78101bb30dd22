"""Placement and the server on the shared link, as callers see them."""

from typing import TYPE_CHECKING

from cachesim.engine.arrays.broadcast import Broadcast
from cachesim.engine.arrays.cache import Cache
from cachesim.engine.arrays.engine import ArrayEngine
from cachesim.engine.arrays.layout import Fingerprints
from cachesim.engine.arrays.schedule import Schedule
from cachesim.engine.demand import Demand, as_demand
from cachesim.engine.interface import CacheMode
from cachesim.engine.library.files import Library, as_library
from cachesim.schemes.linear.scheme import LinearScheme
from cachesim.schemes.scheme import SchemeLike, any_scheme, as_scheme

if TYPE_CHECKING:
    from cachesim.engine.linear_objects import LinearServer


def place(scheme: SchemeLike, library: Library, *, caches: CacheMode = "auto", threads: int = 1) -> list[Cache]:
    """Fill one cache for each user. A user caches packet j of every file if its column has a star in row j.

    Args:
        scheme: The scheme, whose stars say what each user caches.
        library: The files.
        caches: Whether each cache has its "own" copy, or is a "shared" read-only view of the library.
            "auto" copies unless the copies would exceed the memory limit.
        threads: The most threads to copy with.

    >>> from cachesim import mn
    >>> cache = place(mn(K=2, t=1), Library.from_bytes([b"abcd", b"wxyz"]))[0]
    >>> cache.held.to01(), cache.packet(file=1, packet=0)
    ('10', b'wx')
    """
    scheme = any_scheme(scheme)
    if isinstance(scheme, LinearScheme):
        return _linear_server(scheme, library).place(caches, threads)
    return ArrayEngine(as_scheme(scheme), as_library(library)).place(caches, threads)


def _linear_server(scheme: LinearScheme, library: Library) -> "LinearServer":
    from cachesim.engine.linear_objects import LinearServer

    return LinearServer(scheme, as_library(library))


class Server:
    """Holds the library, and answers any number of demands with the same scheme.

    Args:
        scheme: The scheme that the caches were placed with.
        library: The files that they were placed from.

    >>> from cachesim import mn
    >>> server = Server(mn(K=2, t=1), Library.from_bytes([b"\\x01\\x02", b"\\x10\\x20"]))
    >>> server.deliver([0, 1]).slot(1)
    b'\\x12'
    """

    def __init__(self, scheme: SchemeLike, library: Library) -> None:
        self.library = as_library(library)
        scheme = any_scheme(scheme)
        self._linear = _linear_server(scheme, library) if isinstance(scheme, LinearScheme) else None
        if self._linear:
            return
        self._engine = ArrayEngine(as_scheme(scheme), library)
        self.layout = self._engine.layout
        self._fingerprints = Fingerprints(library.fingerprint, self.layout.fingerprint)
        self._digests = library.digests
        for segment in self.layout.segments:
            _ = segment.slot_sums  # found now, so that no demand waits for them

    def deliver(self, demand: Demand | None = None, threads: int = 1, *, prune: bool = False) -> Broadcast:
        """Encode the slots for one demand.

        Args:
            demand: For each user a file, by number (from 0) or by name, or None if it asks for nothing. A slot
                that serves only idle users is not sent. By default user k asks for file k, modulo N.
            threads: The most threads to encode with.
            prune: Leave out each slot that is the XOR of earlier ones, which helps when users request the same file.
        """
        if self._linear:
            return self._linear.deliver(demand, threads, prune)
        files = as_demand(demand, self.layout.K, self.library)
        schedule = Schedule(self.layout, files[None], prune)
        payloads = self._engine.encode(schedule, threads)
        return Broadcast(files, payloads, self._digests, self._fingerprints, schedule)
