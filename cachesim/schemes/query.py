"""How a search asks a family for its members."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

LISTED_IN_FULL = 128
"""Up to this many users, the planner is offered every member that no other array matches."""


@dataclass(frozen=True)
class Query:
    """What a search asks of a family: its parameters for exactly K users. The rest are hints, which only save time."""

    K: int
    max_F: int | None = None
    """A family may leave out the members with more rows."""
    near: Fraction | None = None
    """Away from this ratio, a family may leave out the members that sharing between its others matches."""
    for_plan: bool = False
    """A family may leave out the members that another family matches, with `group` or `widen` if need be."""

    @property
    def best_only(self) -> bool:
        """Whether a family with very many members should offer only its better ones."""
        return self.for_plan and self.K > LISTED_IN_FULL

    def allows(self, base: int, exponent: int = 1) -> bool:
        """Whether F may be as large as base^exponent."""
        return self.max_F is None or exponent * math.log2(base) <= math.log2(self.max_F) + 1e-9

    def subset_sizes(self, n: int, exponent: int = 1) -> Iterator[int]:
        """Each k with 0 < k < n for which F may be as large as C(n, k)^exponent."""
        for k in range(1, n // 2 + 1):
            if self.max_F is not None and not self.allows(math.comb(n, k), exponent):
                return
            yield from sorted({k, n - k})

    def levels(self, q: int, corners: Iterable[int]) -> Iterable[int]:
        """The z to offer for memory ratios z/q, where sharing between `corners` matches all others."""
        if self.near is None:
            return range(1, q)
        below = self.near.numerator * q // self.near.denominator
        return sorted(z for z in {*corners, below, below + 1} if 0 < z < q)
