"""What a scheme must fit: the packets of a file, the limits, and the bytes of a cache."""

import math
from fractions import Fraction
from typing import NamedTuple

from cachesim import limits

OVERFILL = Fraction(1, 100)
"""The share by which whole bytes may take a cache past its memory."""

_MAX_CELLS = 1 << 40
"""Tables count in 64 bits, whatever the limits allow."""


class Budget(NamedTuple):
    packets: Fraction
    """How many of the smallest packet a file holds."""
    cells: int
    file_size: int | None
    """None if files are taken to divide evenly."""

    @staticmethod
    def of(packets: Fraction | int, file_size: int | None = None) -> "Budget":
        now = limits.current()
        cells = min(now.max_cells, now.max_memory // limits.BYTES_PER_CELL, _MAX_CELLS)
        return Budget(Fraction(packets), cells, file_size)

    def times(self, factor: int) -> "Budget":
        """The budget for files that are so many times as large."""
        return Budget(self.packets * factor, self.cells, self.file_size and self.file_size * factor)

    def max_F(self, K: int) -> int:
        return min(math.floor(self.packets), self.cells // K)

    def usable(self, memory: Fraction, padding: Fraction | int) -> Fraction:
        """The memory ratio that a scheme may have, if packets of whole bytes add `padding` bytes a file to a cache."""
        if self.file_size is None:
            return memory
        return min(memory, memory * (1 + OVERFILL) - Fraction(padding, self.file_size))

    def holds(self, memory: Fraction, ratio: Fraction, F: int) -> bool:
        """Whether one array with this memory ratio fits `memory`, for files of this size and of every larger one.

        A packet has ceil(size / F) <= (size + F - 1) / F bytes, and a cache holds ratio * F of them.
        """
        return ratio <= self.usable(memory, ratio * (F - 1))
