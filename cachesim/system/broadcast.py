"""What the server sends for one demand."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cachesim.errors import InputError
from cachesim.indexing import Bools, Bytes, Ints, offsets
from cachesim.system.layout import Origin
from cachesim.units import plural, show_size, whole
from cachesim.xor.memory import allocate_or_spill
from cachesim.xor.strips import COUNT, Strips


class Signal(NamedTuple):
    """The slots of one array: a strip for each round, with a packet for each slot."""

    strips: Strips
    sent: Bools | None = None
    """Which slots are sent, if not all. The others have no bytes."""

    @property
    def slots(self) -> int:
        return int(self.strips.table[0, COUNT])

    @property
    def slots_sent(self) -> int:
        return self.slots if self.sent is None else int(self.sent.sum())


def empty_slots(lengths: Ints | int, rounds: int, S: int) -> Strips:
    """Room for slots of these [round, slot] lengths, or all of one length."""
    if isinstance(lengths, int):
        each = lengths * S
        buffer = allocate_or_spill(rounds * each)
        return Strips.even([buffer], 0, np.arange(rounds) * each, np.full(rounds, each), lengths, S)
    cuts = offsets(lengths)
    starts = offsets(cuts[:, -1])
    return Strips.uneven(allocate_or_spill(int(starts[-1])), starts[:-1], cuts)


@dataclass(frozen=True, eq=False, repr=False)
class Broadcast:
    """The slots, and the header that users need: the demand and a digest of each file asked for."""

    _demand: Ints
    _signals: tuple[Signal, ...]
    _digests: Bytes
    _origin: Origin
    _stored: bool = field(default=False)

    @property
    def demand(self) -> tuple[int, ...]:
        """The file (from 0) that each user asked for."""
        return tuple(self._demand.tolist())

    @property
    def nbytes(self) -> int:
        """The bytes in the slots."""
        return sum(len(signal.strips.view()) for signal in self._signals)

    @property
    def slots_sent(self) -> int:
        return sum(signal.slots_sent for signal in self._signals)

    def slot(self, label: int) -> bytes:
        """The bytes sent for a label of the array, 1..S. A slot that was pruned is refused."""
        index = whole(label, "label") - 1
        for signal in self._signals:
            if 0 <= index < signal.slots:
                if signal.sent is not None and not signal.sent[index]:
                    raise InputError(f"slot {label} was pruned: it is the XOR of earlier slots")
                return signal.strips.packet(index).tobytes()
            index -= signal.slots
        raise InputError(f"slots are labelled 1 to {sum(signal.slots for signal in self._signals)}, got {label}")

    def __repr__(self) -> str:
        return f"<Broadcast of {plural(self.slots_sent, 'slot')}, {show_size(self.nbytes)}>"
