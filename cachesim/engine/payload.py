"""The slots of one segment: where each lies, and its bytes."""

from collections.abc import Callable

from cachesim.indexing import Bools, Bytes, offsets
from cachesim.kernel.memory import allocate_or_spill
from cachesim.kernel.strips import COUNT, LENGTH, START, Strips


class Outline:
    """A payload without its bytes: a strip for each round, with a packet for each slot. The strips lie end to end."""

    __slots__ = ("_find_sent", "is_pruned", "nbytes", "strips")

    def __init__(
        self, strips: Strips, find_sent: Callable[[], Bools | None] | None = None, is_pruned: bool = False
    ) -> None:
        self.strips = strips
        self.nbytes: int = strips.table.item(-1, START) + strips.table.item(-1, LENGTH)
        self._find_sent = find_sent
        self.is_pruned = is_pruned
        """Whether a user may need a slot that is not sent."""

    @property
    def sent(self) -> Bools | None:
        """Which [round, slot] are sent, or None if all are. The others have no bytes. Encoding does not need this."""
        return self._find_sent() if self._find_sent else None

    @property
    def slot_count(self) -> int:
        return int(self.strips.table.item(COUNT))

    @property
    def slots_sent(self) -> int:
        """For an outline of one round."""
        return self.slot_count if self.sent is None else int(self.sent.sum())


class Payload(Strips):
    """An outline's strips in a buffer. Without `data`, that is a new buffer to be filled."""

    __slots__ = ("outline",)

    def __init__(self, outline: Outline, data: Bytes | None = None) -> None:
        self.outline = outline
        self.buffers = (allocate_or_spill(outline.nbytes) if data is None else data,)
        self.table = outline.strips.table
        self.edges = outline.strips.edges

    def joined(self) -> Strips:
        """The slots of all rounds as one strip."""
        if len(self.table) == 1:
            return self
        return Strips.uneven(self.buffers, 0, offsets(self.packet_lengths().ravel())[None])
