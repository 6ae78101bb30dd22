"""What the server sends for one demand."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cachesim.engine.arrays.layout import Fingerprints
from cachesim.engine.arrays.schedule import Schedule
from cachesim.engine.payload import Payload
from cachesim.errors import InputError
from cachesim.indexing import IDLE, Bytes, Ints, listed_demand
from cachesim.units import plural, show_size, whole


@dataclass(eq=False, repr=False)  # to make a frozen one takes longer than the XORs of a small delivery
class Broadcast:
    """The slots, and the header that users need: the demand and a digest of each file asked for.

    Made by `Server.deliver` or `load_broadcast`.
    """

    files: Ints
    payloads: Sequence[Payload]
    known_digests: Bytes
    """A server gives one for each file of its library. A stored broadcast has one for each user."""
    fingerprints: Fingerprints
    schedule: Schedule | None = None
    """What the server encoded from. A broadcast that was loaded from a file has none."""
    stored_uncoded_bytes: int | None = None
    stored_fec_bytes: int | None = None

    @property
    def demand(self) -> tuple[int | None, ...]:
        """The file (from 0) that each user asked for, or None for an idle user."""
        return listed_demand(self.files)

    @cached_property
    def digests(self) -> Bytes:
        """For each user, the digest of the file that it asked for. An idle user's is all zeros."""
        if self.is_stored:
            return self.known_digests
        return np.where((self.files == IDLE)[:, None], 0, self.known_digests[self.files])

    @property
    def nbytes(self) -> int:
        """The bytes in the slots."""
        return sum(payload.outline.nbytes for payload in self.payloads)

    @property
    def slots_sent(self) -> int:
        return sum(payload.outline.slots_sent for payload in self.payloads)

    @property
    def uncoded_bytes(self) -> int | None:
        """The bytes needed to send each missing packet once, with no XOR. None if a loaded file does not record it."""
        return int(self.schedule.uncoded_bytes[0]) if self.schedule else self.stored_uncoded_bytes

    @property
    def fec_bytes(self) -> int | None:
        """The bytes needed with an erasure code of each file, and no XOR between files.

        The same repair symbols serve all users who request a file. So each file needs as many bytes as are missing
        at the user who lacks the most of it. None if a loaded file does not record the value.
        """
        if not self.has_shared_files:
            return self.uncoded_bytes
        if self.schedule is None:
            return self.stored_fec_bytes
        files, file_of_user = np.unique(self.files, return_inverse=True)
        most_missing = np.zeros(len(files), np.int64)
        np.maximum.at(most_missing, file_of_user, self.schedule.missing_bytes[0])
        return int(most_missing.sum())

    @property
    def has_shared_files(self) -> bool:
        """Whether several users ask for one file."""
        asked = self.files[self.files != IDLE]
        return len(np.unique(asked)) < len(asked)

    @property
    def is_stored(self) -> bool:
        return self.schedule is None

    def slot(self, label: int) -> bytes:
        """The bytes of a slot. Asking for a slot that was not sent is an error.

        Args:
            label: The slot's label in the array, 1..S. Under `tiered`, label S + k is the file that is sent
                uncoded to user k, counting from 1.
        """
        index = whole(label, "label") - 1
        for payload in self.payloads:
            outline = payload.outline
            if 0 <= index < outline.slot_count:
                if outline.sent is not None and not outline.sent[0, index]:
                    raise InputError(f"slot {label} was pruned: it is the XOR of earlier slots, or serves nobody")
                return payload.packet(index).tobytes()
            index -= outline.slot_count
        S = sum(payload.outline.slot_count for payload in self.payloads)
        raise InputError(f"slots are labelled 1 to {S}, got {label}")

    def __repr__(self) -> str:
        return f"<Broadcast of {plural(self.slots_sent, 'slot')}, {show_size(self.nbytes)}>"
