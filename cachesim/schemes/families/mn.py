"""The scheme of Maddah-Ali and Niesen."""

from collections.abc import Iterator

import numpy as np

from cachesim.indexing import Ints, smallest_type
from cachesim.schemes.counting import binomial, memberships, subsets
from cachesim.schemes.families.mn_cells import LiftedSubsets, SubsetCells
from cachesim.schemes.query import Query
from cachesim.schemes.registry import register
from cachesim.schemes.scheme import Scheme, plain


def _members(query: Query) -> Iterator[tuple[int, ...]]:
    sizes = list(query.subset_sizes(query.K))
    if query.K == 1 or not query.for_plan:  # t = 0 and t = K are copies of one user's arrays
        sizes = [0, *sizes, query.K]
    return ((query.K, t) for t in sizes)


@register(
    title="MN scheme",
    rule="0 <= t <= K and K >= 1",
    valid=lambda K, t: 0 <= t <= K and K >= 1,
    formulas="K users, M/N = t/K, F = C(K,t), load (K-t)/(t+1)",
    source="[@maddahali2014fundamental]",
    example="mn(K=4, t=2)",
    members=_members,
)
def mn(K: int, t: int) -> Scheme:
    """One packet for each t users who cache it: the lowest load, at the largest F.

    A (t+1)-regular (K, C(K,t), C(K-1,t-1), C(K,t+1)) array (Maddah-Ali and Niesen).

    Args:
        K: The number of users.
        t: How many users cache each packet, so that M/N = t/K.

    >>> mn(K=3, t=1).pda.array.tolist()
    [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
    """
    F = binomial(K, t)
    S = F * (K - t) // (t + 1)
    return plain(
        K,
        F,
        F * t // K,
        S,
        lambda: _build(K, t, S),
        regular=t + 1 if S else None,
        even_rows=True,
        kept=lambda users: S - binomial(K - users, t + 1),
        spans=lambda: subsets(K, t + 1).T[[0, -1]],
        cells=lambda: SubsetCells(K, t),
        lifted=lambda: LiftedSubsets(K, t),
    )


def _build(K: int, t: int, S: int) -> Ints:
    # Adding k to the sets that lack it keeps their order. So column k holds, from the top down,
    # the ranks of the (t+1)-subsets that contain k.
    labelled = ~memberships(K, t).T
    columns = np.zeros(labelled.shape, smallest_type(S))
    by_member = np.argsort(subsets(K, t + 1).ravel(), kind="stable")  # places in a table of shape (S, t + 1)
    columns[labelled] = by_member // (t + 1) + 1
    return columns.T
