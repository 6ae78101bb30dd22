"""Small arrays that can be multiplied, and their products for groups of users with unequal caches."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

from cachesim.analysis.frontier import unbeaten, unbeaten3
from cachesim.analysis.planner.options import Budget, Option, stretched
from cachesim.schemes.operators.lift import lift
from cachesim.schemes.operators.product import product
from cachesim.schemes.query import Query
from cachesim.schemes.registry import families
from cachesim.schemes.scheme import Scheme

SMALL = 16
"""Users in a small base."""

UserGroup = tuple[int, Fraction]
"""How many users, and their memory ratio."""


class Base(NamedTuple):
    scheme: Scheme
    lam: int
    n: int


def small_bases(users: int, max_F: int) -> list[Base]:
    return [base for K in range(2, users + 1) for base in _bases_for(K, max_F)]


@lru_cache(maxsize=256)
def _bases_for(K: int, max_F: int) -> list[Base]:
    """Each family's arrays as they are if their phi is known, and lifted if not."""
    found = []
    for family in families().values():
        for scheme in family.schemes(Query(K, max(1, max_F // 2))):
            if not scheme.shortcuts.get("phi") and (scheme.shortcuts.get("regular") or 0) >= 2:
                scheme = lift(scheme)
            if (phi := scheme.shortcuts.get("phi")) and phi.balanced:
                found.append(Base(scheme, phi.lam, scheme.F // phi.lam))
    return unbeaten3(found, lambda base: (base.n, base.scheme.memory_ratio, base.scheme.load, base.lam))


class _Factors(NamedTuple):
    load: float
    n: int
    lam: int
    blocks: tuple[tuple[Scheme, int], ...]
    """Each factor, as a base and the users that it is stretched to."""


def mixed_products(groups: Sequence[UserGroup], budget: Budget) -> list[Option]:
    """Products in which each group has factors of its own, within its memory ratio."""
    K = sum(users for users, _ in groups)
    max_F, combined = budget.max_F(K), [_Factors(0, 1, 1, ())]
    for users, memory in groups:
        own = _pruned(_factors(users, memory, max_F), max_F)
        pairs = (
            _Factors(max(a.load, b.load), a.n * b.n, math.lcm(a.lam, b.lam), a.blocks + b.blocks)
            for a in combined
            for b in own
        )
        combined = _pruned(pairs, max_F)
    memory = max(memory for _, memory in groups)
    return [Option(f.load, f.lam * f.n, memory, f.lam * f.n * K, partial(_multiply, f.blocks)) for f in combined]


def _factors(users: int, memory: Fraction, max_F: int) -> Iterable[_Factors]:
    bases = small_bases(min(users + 2, SMALL), max_F) + (_bases_for(users, max_F) if SMALL < users <= 64 else [])
    for scheme, lam, n in bases:
        m, K, load = 1, scheme.K, float(scheme.load)
        while scheme.memory_ratio <= memory and lam * n**m <= max_F and (m - 1) * K < users:
            copies = -(-users // (m * K))  # a block of several copies serves more users with the same rows
            if (last := users - (m - 1) * copies * K) > 0:
                yield _Factors(copies * load, n**m, lam, ((scheme, copies * K),) * (m - 1) + ((scheme, last),))
            m += 1


def _pruned(choices: Iterable[_Factors], max_F: int) -> list[_Factors]:
    by_lam = defaultdict(list)
    for choice in choices:
        if choice.lam * choice.n <= max_F:
            by_lam[choice.lam].append(choice)
    return [choice for alike in by_lam.values() for choice in unbeaten(alike, lambda choice: choice[:2])]


def _multiply(blocks: Sequence[tuple[Scheme, int]]) -> Scheme:
    return product(*(stretched(base, users) for base, users in blocks))
