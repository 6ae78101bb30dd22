"""What `place` and `Server.deliver` return for a linear scheme. These cannot be stored or sent."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from bitarray import frozenbitarray

from cachesim.engine.arrays.broadcast import Broadcast
from cachesim.engine.arrays.cache import Cache
from cachesim.engine.arrays.layout import Fingerprints
from cachesim.engine.demand import Demand, as_demand
from cachesim.engine.interface import CacheMode
from cachesim.engine.library.files import Library
from cachesim.engine.linear.decoder import Held
from cachesim.engine.linear.engine import LinearEngine, decode_file
from cachesim.errors import DecodeError, InputError
from cachesim.indexing import Bytes
from cachesim.kernel.strips import Strips
from cachesim.schemes.linear.combinations import SERVER
from cachesim.schemes.linear.notation import Notation
from cachesim.schemes.linear.scheme import LinearScheme
from cachesim.units import clip, whole


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LinearCache(Cache):
    """It has no segments."""

    contents: Held
    cuts: Strips
    notation: Notation

    @property
    def held(self) -> frozenbitarray:
        """Bit j says whether packet j of every file is here alone, and not only in a combination."""
        N, F = self.notation.N, self.notation.F
        return frozenbitarray(np.isin(np.arange(N * F), list(self._plain_rows())).reshape(N, F).all(axis=0).tolist())

    @property
    def nbytes(self) -> int:
        return self.contents.nbytes

    @property
    def shared(self) -> bool:
        return False

    def packet(self, file: int, packet: int) -> bytes:
        symbol = whole(file, "file", 0) * self.notation.F + whole(packet, "packet", 0)
        row = self._plain_rows().get(symbol)
        if row is None or file >= self.notation.N or packet >= self.notation.F:
            raise InputError(f"user {self.user + 1} has not cached packet {packet + 1} of file {file + 1} alone")
        return self.contents.payload.packet(row).tobytes()

    def _plain_rows(self) -> dict[int, int]:
        """By symbol, the combination that is just that symbol."""
        cached = self.contents.combinations
        is_plain = (cached.sizes[cached.row_of_term] == 1) & (cached.weights == 1)
        return dict(zip(cached.symbols[is_plain].tolist(), cached.row_of_term[is_plain].tolist(), strict=True))

    def solve(self, broadcast: Broadcast, file: int, into: Bytes, threads: int) -> None:
        assert isinstance(broadcast, LinearBroadcast)
        lacked = decode_file(into, self.cuts, file, [self.contents, *broadcast.messages], threads)
        if lacked is not None:
            raise DecodeError(f"user {self.user + 1} cannot get {self.notation.symbol_name(lacked)}")


@dataclass(eq=False, repr=False, kw_only=True)
class LinearBroadcast(Broadcast):
    """Its slots are the combinations that are sent, in their order."""

    messages: Sequence[Held]

    @property
    def is_stored(self) -> bool:
        return False

    @property
    def fec_bytes(self) -> None:
        return None


class LinearServer:
    """A linear scheme on a library, if it is for the shared link."""

    def __init__(self, scheme: LinearScheme, library: Library) -> None:
        self._name = clip(scheme.expression)
        self._engine = LinearEngine(scheme.code(len(library)), library)
        self._fingerprints = Fingerprints(library.fingerprint, scheme.identity)
        if self._engine.code.nodes or self._engine.code.reads:
            self._refuse_network()

    def _refuse_network(self) -> None:
        raise InputError(
            f"place, Server and decode serve only the shared link, but the linear scheme {self._name} has other "
            "caches, senders or listeners; check, run and simulate support it"
        )

    def place(self, mode: CacheMode, threads: int) -> list[Cache]:
        engine = self._engine
        common = (), engine.library.file_sizes, self._fingerprints
        return [
            LinearCache(user, *common, contents=contents, cuts=engine.cuts, notation=engine.code.notation)
            for user, contents in enumerate(engine.place(mode, threads))
        ]

    def deliver(self, demand: Demand | None, threads: int, prune: bool) -> Broadcast:
        engine = self._engine
        files = as_demand(engine.code.usual_demand() if demand is None else demand, engine.code.K, engine.library)
        schedule = engine.schedule(files[None], prune)
        (messages,) = schedule.rounds
        for message in messages:
            if message.sender != SERVER or not all(map(message.reaches, range(engine.code.K))):
                self._refuse_network()
        payloads = engine.send(schedule, [], threads).payloads
        return LinearBroadcast(
            files,
            payloads,
            engine.library.digests,
            self._fingerprints,
            stored_uncoded_bytes=schedule.uncoded_bytes.item(),
            messages=[Held(message.combinations, payload) for message, payload in zip(messages, payloads, strict=True)],
        )
