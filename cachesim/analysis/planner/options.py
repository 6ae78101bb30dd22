"""What the planner weighs: schemes known by their costs, and made only if they are chosen."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from cachesim import limits
from cachesim.schemes.operators.group import group
from cachesim.schemes.operators.restrict import restrict
from cachesim.schemes.scheme import Scheme


class Option(NamedTuple):
    load: float
    """Exact, or a little above."""
    F: int
    memory: Fraction
    cells: int
    """The cells that are built, counting users that `restrict` then drops."""
    make: Callable[[], Scheme]


class Budget(NamedTuple):
    packets: Fraction
    """How many of the smallest packet a file holds."""
    cells: int

    @staticmethod
    def of(packets: Fraction) -> "Budget":
        now = limits.current()
        return Budget(packets, min(now.max_cells, now.max_memory // limits.BYTES_PER_CELL))

    def max_F(self, K: int) -> int:
        return min(int(self.packets), self.cells // K)

    def fits(self, option: Option) -> bool:
        return self.packets >= option.F and option.cells <= self.cells


def stretched(base: Scheme, K: int) -> Scheme:
    """The base for exactly K users: as many copies as it takes, less the users that are too many."""
    copies = -(-K // base.K)
    scheme = group(base, copies) if copies > 1 else base
    return restrict(scheme, K) if scheme.K > K else scheme
