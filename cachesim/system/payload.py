"""The slots of one segment: where each lies, and its bytes."""

from typing import NamedTuple

import numpy as np

from cachesim.indexing import Bools, Bytes, Ints, offsets
from cachesim.xor.memory import allocate_or_spill
from cachesim.xor.strips import COUNT, Strips


class Outline(NamedTuple):
    """A payload without its bytes. `table` and `edges` are those of its strips."""

    nbytes: int
    table: Ints
    edges: Ints
    sent: Bools | None
    """Which [round, slot] are sent, or None if all are. The others have no bytes."""


def outline_of(lengths: Ints | int, rounds: int, S: int, sent: Bools | None = None) -> Outline:
    """Lay slots end to end. They have these [round, slot] lengths, or all have one length."""
    if isinstance(lengths, int):
        each = lengths * S
        strips = Strips.even([], 0, np.arange(rounds) * each, np.full(rounds, each), lengths, S)
        return Outline(rounds * each, strips.table, strips.edges, sent)
    edges = offsets(lengths)
    starts = offsets(edges[:, -1])
    strips = Strips.uneven([], starts[:-1], edges)
    return Outline(int(starts[-1]), strips.table, strips.edges, sent)


class Payload(Strips):
    """A strip for each round, with a packet for each slot. Without `data`, it gets a new buffer to be filled."""

    __slots__ = ("nbytes", "sent")

    def __init__(self, outline: Outline, data: Bytes | None = None) -> None:
        self.nbytes, self.table, self.edges, self.sent = outline
        self.buffers = (allocate_or_spill(self.nbytes) if data is None else data,)

    @property
    def slot_count(self) -> int:
        return int(self.table.item(COUNT))


def empty_slots(lengths: Ints | int, rounds: int, S: int) -> Payload:
    """Room for slots of these lengths, all of which are sent."""
    return Payload(outline_of(lengths, rounds, S))
