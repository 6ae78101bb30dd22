"""Delivery: one XOR for each label."""

import numpy as np

from cachesim.indexing import Bools, Ints
from cachesim.schemes.scheme import SchemeLike, as_scheme
from cachesim.system.broadcast import Broadcast, Signal, empty_slots
from cachesim.system.demand import Demand, as_demand
from cachesim.system.layout import Cut, Origin, cuts_of, fingerprint
from cachesim.system.library.files import Library, as_library
from cachesim.system.pruning import find_basis
from cachesim.xor.kernel import gather_xor


class Server:
    """Holds the library, and answers any number of demands with the same array.

    >>> from cachesim import mn
    >>> server = Server(mn(K=2, t=1), Library.from_bytes([b"\\x01\\x02", b"\\x10\\x20"]))
    >>> server.deliver([0, 1]).slot(1)
    b'\\x12'
    """

    def __init__(self, scheme: SchemeLike, library: Library) -> None:
        scheme = as_scheme(scheme)
        self._K, self._library = scheme.K, as_library(library)
        self._cuts = cuts_of(scheme, library.file_sizes)
        self._groups = [cut.slot_groups() for cut in self._cuts]
        self._origin = Origin(library.fingerprint, fingerprint(self._cuts))

    def deliver(self, demand: Demand | None = None, threads: int = 1, *, prune: bool = False) -> Broadcast:
        """Encode for a demand: one file a user, by number (from 0) or by name.

        With `prune`, a slot that is the XOR of earlier ones is not sent, which helps when demands repeat.
        """
        files = as_demand(demand, self._K, self._library)
        signals = self._encode(files[None], prune, threads)
        return Broadcast(files, signals, self._library.digests[files], self._origin)

    def _encode(self, demands: Ints, prune: bool, threads: int) -> tuple[Signal, ...]:
        """The slots of many [round, user] demands at once. To be pruned, they must share one pattern."""
        whole_files, signals = self._library.store.strips(demands), []
        for cut, groups in zip(self._cuts, self._groups, strict=True):
            lengths, sent = plan_slots(cut, demands, prune)
            out = empty_slots(lengths, len(demands), cut.pda.S)
            gather_xor(out, cut.packets(whole_files[:, cut.users], demands[:, cut.users]), groups, threads=threads)
            signals.append(Signal(out.frozen(), sent))
        return tuple(signals)


def plan_slots(cut: Cut, demands: Ints, prune: bool) -> tuple[Ints | int, Bools | None]:
    """The bytes to send in each [round, slot], and which slots are sent at all."""
    lengths = cut.slot_lengths(demands)
    basis = find_basis(cut.pda, demands[0, cut.users]) if prune else None
    if basis is None:
        return lengths, None
    return np.broadcast_to(lengths * basis.sent, (len(demands), cut.pda.S)), basis.sent
