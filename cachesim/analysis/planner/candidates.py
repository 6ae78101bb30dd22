"""The single arrays that the planner tries for K users with equal caches."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from cachesim.analysis.planner.bases import SMALL, small_bases
from cachesim.analysis.planner.options import Budget, Option, stretched
from cachesim.schemes.operators.product import product
from cachesim.schemes.query import Query
from cachesim.schemes.registry import families
from cachesim.schemes.scheme import Scheme

EVERY_SIZE = 64
"""Groups of up to this many users are always tried."""
SLACK = 2
"""Larger groups are tried if they are within this many users of dividing K evenly."""
_BUILT = 1 << 20
"""Cells of an array that may be built to see which of its slots fewer users need."""


def largest_group(K: int) -> int:
    return K + max(min(K, 32), K // 8)


def describe(K: int) -> str:
    sizes = f"1 to {min(largest_group(K), EVERY_SIZE)} users"
    if largest_group(K) > EVERY_SIZE:
        sizes += f", or up to {largest_group(K)} where that nearly divides {K} or a family has few such sizes"
    return f"every family, and powers of bases of up to {SMALL} users, in groups of {sizes}"


def candidates(K: int, near: Fraction, budget: Budget) -> Iterator[Option]:
    for base in _bases(K, near, budget.max_F(K)):
        users = base.K
        copies, rest = divmod(K, users)
        slots = base.kept_slots(rest) if rest else 0
        cells = base.F * users * (copies + bool(rest))
        if cells > budget.cells or (slots is None and base.F * users > _BUILT):
            continue
        if slots is None:  # few enough to count exactly, or else taken at their worst
            slots = stretched(base, rest).S if K <= 12 and base.F * users <= 1 << 14 else base.S
        yield Option((copies * base.S + slots) / base.F, base.F, base.memory_ratio, cells, partial(stretched, base, K))


def _bases(K: int, near: Fraction, max_F: int) -> Iterator[Scheme]:
    top = largest_group(K)
    sizes = {*range(1, min(top, EVERY_SIZE) + 1)}
    sizes |= {-(-K // copies) + extra for copies in range(1, K // EVERY_SIZE + 1) for extra in range(SLACK + 1)}
    for users in sorted(sizes, reverse=True):  # of two equals, the one with fewer groups comes first and stays
        for family in families().values():
            yield from family.schemes(Query(users, max_F, near))
    for family in families().values():
        # A family that reaches few sizes would be missed by those above, and is cheap to try at all of them.
        reached = sum(
            1 for users in range(top, top + 32) if next(iter(family.parameters_for(Query(users, max_F))), None)
        )
        for users in range(EVERY_SIZE + 1, top + 1) if reached < 8 else ():
            if users not in sizes:
                yield from family.schemes(Query(users, max_F, near))
    for base in small_bases(min(K, SMALL), max_F):
        m = 2
        while base.lam * base.n**m <= max_F and (m - 1) * base.scheme.K < K:
            yield product(base.scheme, m=m)
            m += 1
