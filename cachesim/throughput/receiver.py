"""A benchmark's decoding, by one user who has its own copy of its cache."""

from dataclasses import replace

import numpy as np

from cachesim.engine.arrays.broadcast import Broadcast
from cachesim.engine.arrays.cache import Cache, CachedSegment
from cachesim.engine.arrays.decoder import decode
from cachesim.engine.server import place
from cachesim.indexing import Bytes
from cachesim.kernel.memory import allocate
from cachesim.kernel.xor import gather_xor
from cachesim.throughput.workload import Timing, Workload


class Receiver:
    """The user who reads the most bytes for each slot that serves it. Other users' caches would not fit in memory."""

    def __init__(self, work: Workload) -> None:
        self._work = work
        slots = np.count_nonzero(work.pda.array, axis=0).tolist()
        served = [user for user, count in enumerate(slots) if count]
        user = max(served, key=lambda user: work.read_by[user] / slots[user])
        self.slot_bytes_per_input_byte: float = slots[user] * work.packet / work.read_by[user]

        shared = place(work.pda, work.library, caches="shared")[user]
        (view,) = shared.segments
        own = CachedSegment(view.segment, view.number, user)
        own.data = allocate(own.nbytes)
        files = np.arange(len(work.library))
        gather_xor(own.strips(files), view.lanes(files[:, None]), own.copies())
        self.cache = replace(shared, segments=(own,))
        # The time to allocate a new file depends on the allocator's state, and can be more than that of the XOR.
        self._file = allocate(work.pda.F * work.packet)

    def decode(self, threads: int = 1) -> Timing:
        """Time and check the decoding of the next demand."""

        def into_file(cache: Cache, broadcast: Broadcast) -> Bytes:
            return np.frombuffer(decode(cache, broadcast, threads, into=self._file), np.uint8)

        self._file.fill(0)  # so that an earlier result cannot pass the check
        return self._work.decode_with(into_file, [self.cache] * len(self._work.demands))
