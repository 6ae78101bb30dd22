"""Caching with no coding: the baseline that every gain is measured against."""

from collections.abc import Iterator

import numpy as np

from cachesim.indexing import Ints, smallest_type
from cachesim.schemes.query import Query
from cachesim.schemes.registry import register
from cachesim.schemes.scheme import Scheme, plain


def _members(query: Query) -> Iterator[tuple[int, ...]]:
    if query.allows(query.K) and not query.for_plan:  # they share memory between caching nothing and everything
        yield from ((query.K, t) for t in (0, *query.levels(query.K, ()), query.K))


@register(
    rule="0 <= t <= K and K >= 1",
    valid=lambda K, t: 0 <= t <= K and K >= 1,
    formulas="K users, M/N = t/K, F = K, load K-t",
    source="conventional caching",
    example="uncoded(K=4, t=2)",
    members=_members,
)
def uncoded(K: int, t: int) -> Scheme:
    """Everyone caches the same t/K of each file, and nothing is XORed.

    Args:
        K: The number of users, and of packets.
        t: The packets that everyone caches.

    >>> uncoded(K=2, t=1).pda.array.tolist()
    [[0, 0], [1, 2]]
    """
    S = K * (K - t)

    def build() -> Ints:
        array = np.zeros((K, K), smallest_type(S))
        array[t:] = np.arange(1, S + 1).reshape(-1, K)
        return array

    return plain(K, K, t, S, build, regular=1 if S else None, kept=lambda users: users * (K - t))
