"""The scheme from disjoint subsets."""

import math
from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from cachesim.indexing import Ints
from cachesim.pda.numbering import number_sparse_keys
from cachesim.schemes.counting import as_binomials, binomial, memberships, set_names, set_weights, subsets
from cachesim.schemes.query import Query
from cachesim.schemes.registry import register
from cachesim.schemes.scheme import Scheme, plain

_MAX_POINTS = 1 << 12
"""The largest H for which the labels of the first users are counted by formula."""


def _members(query: Query) -> Iterator[tuple[int, ...]]:
    for H, a in as_binomials(query.K):
        if a >= 2:  # a = 1 is mn
            yield from ((H, a, b) for b in query.subset_sizes(H) if a + b <= H)


@register(
    title="Disjoint subsets",
    rule="a >= 1, b >= 1 and a+b <= H",
    valid=lambda H, a, b: a >= 1 and b >= 1 and a + b <= H,
    formulas="K = C(H,a), M/N = 1-C(H-a,b)/F, F = C(H,b), load C(H,a+b)/F",
    source="[@shangguan2016hypergraph]",
    example="disjoint(H=4, a=2, b=1)",
    members=_members,
)
def disjoint(H: int, a: int, b: int) -> Scheme:
    """Users are a-subsets and packets b-subsets; a user caches those that it meets. F can be far below K.

    The label of two disjoint sets is their union, so the array is C(a+b, a)-regular. `disjoint(K, 1, t)` is
    `mn(K, t)`. With b = 1, no array with the same K, F and Z has fewer slots.

    Args:
        H: The number of points that the subsets are drawn from.
        a: The size of a user's subset.
        b: The size of a packet's subset.

    >>> disjoint(H=4, a=2, b=1).pda
    PDA(K=6, F=4, Z=2, S=4)
    """
    F = binomial(H, b)
    return plain(
        binomial(H, a),
        F,
        F - binomial(H - a, b),
        binomial(H, a + b),
        lambda: _build(H, a, b),
        regular=binomial(a + b, a),
        even_rows=True,
        kept=lambda users: _kept(H, a, b, users) if H <= _MAX_POINTS else None,
        spans=lambda: _spans(H, a, b),
        bytes_per_cell=64,
    )


def _build(H: int, a: int, b: int) -> Ints:
    users = memberships(H, a)
    packets = memberships(H, b)
    labelled = packets.astype(np.float32) @ users.astype(np.float32).T == 0
    row, column = np.nonzero(labelled)
    # The names of disjoint sets add up to the name of their union.
    return number_sparse_keys(labelled, set_names(packets)[row] + set_names(users)[column])


def _spans(H: int, a: int, b: int) -> Ints:
    """The first user of a union is its a lowest points, and the last user is its a highest."""
    weights = set_weights(H)
    names = weights[subsets(H, a)].sum(axis=1)
    by_name = np.argsort(names)
    unions = weights[subsets(H, a + b)]
    ends = np.array([unions[:, :a].sum(axis=1), unions[:, b:].sum(axis=1)])
    return by_name[np.searchsorted(names, ends, sorter=by_name)]


def _kept(H: int, a: int, b: int, users: int) -> int:
    """The labels of the first users: the unions whose a lowest points are one of those users.

    Users and unions are both in lexicographic order. So find the first user that is left out, a point at a time,
    and count the unions that come before it.
    """
    kept = 0
    points = H  # those above the last point found
    for size in range(a, 0, -1):
        later = math.comb(points, size) - users
        if later == 0:
            return kept + math.comb(points, size + b)
        # The sets that start at its next point or after it are drawn from the last `rest` points.
        rest = bisect_right(range(points + 1), later - 1, key=lambda n: math.comb(n, size))
        kept += math.comb(points, size + b) - math.comb(rest, size + b)
        users -= math.comb(points, size) - math.comb(rest, size)
        points = rest - 1
    return kept
