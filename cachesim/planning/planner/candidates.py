"""The arrays that the planner starts from: the families' members, and one operator applied to them.

Whether an array is listed depends on the array alone, so a larger budget of users or F only ever adds to the list.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cachesim.planning.planner.collected import collected, leading_among
from cachesim.planning.planner.derived import conjugates, powers, product_bases, tensors, tensors_between
from cachesim.planning.planner.merit import BEATS, MATCHES, merit
from cachesim.planning.planner.table import SchemeTable, row_of, stacked
from cachesim.progress import track
from cachesim.schemes.families.orthogonal import orthogonal
from cachesim.schemes.query import LISTED_IN_FULL, Query
from cachesim.schemes.registry import Entry, families

_MARGIN = 1.05
_PEER_MARGIN = 1.25
"""An array is tried if its `Merit` is at most `_MARGIN` against smaller arrays, and `_PEER_MARGIN` against peers."""
_ALWAYS_LISTED = 32
"""Arrays with up to this many users are listed for every K."""
_TINY_USERS = 3
_FACTOR_USERS = 128
"""The most users of a tensor product's factor."""


class Candidates(NamedTuple):
    arrays: SchemeTable
    good: SchemeTable
    """The arrays that `widen` is tried on."""
    best: SchemeTable
    """The arrays that `tensor` is tried on."""


def most_users(K: int) -> int:
    """The most users of an array that is trimmed to serve K users."""
    return max(_ALWAYS_LISTED, 2 * K)


def candidates(K: int, max_F: int, with_found: bool = True) -> Candidates:
    """The arrays to try for K users. Some may have more rows than `max_F`, or more than `most_users`.

    Without `with_found`, the arrays that the search found are left out, so that they can be judged against the rest.
    """
    # Round the users up to a power of sqrt(2), and the rows to a power of 2, as `merit` does. Many requests then share
    # one list.
    exponent = math.ceil(2 * math.log2(most_users(K)) - 1e-9) / 2
    users = math.floor(2**exponent + 1e-9)
    rows = 1 << (max_F - 1).bit_length()
    return _candidates(users, rows, tuple(families().values()), with_found)


@lru_cache(maxsize=8)
def _candidates(users: int, max_F: int, entries: tuple[Entry, ...], with_found: bool) -> Candidates:
    members = _members(users, max_F, entries)
    of_members = conjugates(members, users, max_F, any_base=False)
    of_orthogonal = conjugates(_short_orthogonal(users), users, max_F, any_base=True)
    plain = _filtered(stacked([members, of_members, of_orthogonal]))
    factors = plain.best.take(plain.best["K"] <= _FACTOR_USERS)
    multiplied = [powers(product_bases(plain.arrays, max_F), users, max_F), tensors(factors, users, max_F)]
    constructed = _filtered(stacked([plain.arrays, *multiplied]))
    return _with_found(constructed, factors, users, max_F) if with_found else constructed


def _with_found(constructed: Candidates, factors: SchemeTable, users: int, max_F: int) -> Candidates:
    """Add the stored arrays and what operators make of them. They displace no construction, so no plan gets worse."""
    members = collected(users, max_F)
    plain = stacked([members, conjugates(members, users, max_F, any_base=False)])
    multiplied = powers(members.take(members["lam"] > 0), users, max_F)

    pairs = tensors(stacked([factors, leading_among(plain, rivals=factors)]), users, max_F)
    pairs = pairs.take(pairs["from_search"] > 0)
    # `merit` rounds F up to a power of 2. These small products are often the best between two powers, so all stay.
    with_tiny = tensors_between(members, factors.take(factors["K"] <= _TINY_USERS), users, max_F)
    leading = leading_among(stacked([plain, multiplied, pairs]), rivals=constructed.best)
    return Candidates(
        arrays=stacked([constructed.arrays, plain, multiplied, with_tiny, leading.take(leading["operators"] > 0)]),
        good=stacked([constructed.good, leading]),
        best=constructed.best,
    )


def _filtered(table: SchemeTable) -> Candidates:
    """The arrays worth trying, by rising K."""
    # Of those with equal K, F and Z, only the one with the fewest slots and then the fewest operators stays.
    order = np.lexsort([table[name] for name in ("operators", "S", "D", "F", "K")])
    sizes = np.array([table[name][order] for name in "KFD"])
    is_first = np.append(True, (sizes[:, 1:] != sizes[:, :-1]).any(axis=0))
    table = table.take(order[is_first])

    smaller, peers = merit(table)
    is_small_member = (table["K"] <= LISTED_IN_FULL) & (table["operators"] == 0)
    is_tiny_member = is_small_member & (table["K"] <= _ALWAYS_LISTED) & (table["F"] <= _ALWAYS_LISTED**2)
    is_near = (smaller <= _MARGIN) & (peers <= _PEER_MARGIN)
    return Candidates(
        arrays=table.take(is_small_member | is_near),
        good=table.take((smaller < BEATS) & (peers <= _MARGIN)),
        best=table.take((smaller < BEATS) & (peers <= np.where(is_tiny_member, _MARGIN, MATCHES))),
    )


def _members(users: int, max_F: int, entries: Sequence[Entry]) -> SchemeTable:
    # Of two equal arrays the first is chosen, so the families with the simplest names go first.
    entries = sorted(entries, key=lambda entry: (entry.make.__name__ != "mn", len(entry.parameters)))
    makers = []
    arguments = []  # apart from the makers, because the garbage collector skips tuples that hold only numbers
    rows = []
    with track("listing arrays", users, "size") as advance:
        for K in range(1, users + 1):
            query = Query(K, max_F, for_plan=True)
            for entry in entries:
                for parameters in entry.parameters_for(query):
                    scheme = entry.unnamed(*parameters)
                    if max_F >= scheme.F:
                        makers.append(entry.make)
                        arguments.append(parameters)
                        rows.append(row_of(scheme))
            advance(1)
    return SchemeTable.from_rows(rows, lambda i: makers[i](*arguments[i]))


def _short_orthogonal(max_F: int) -> SchemeTable:
    """The orthogonal arrays with few rows, however many users they have. Their transposes are among the best arrays."""
    found = []
    for q in range(2, math.isqrt(max_F) + 1):
        for n in range(3, max_F.bit_length() + 1):
            if q ** (n - 1) <= max_F:
                found += [orthogonal(n, q, t) for t in range(2, n)]
    return SchemeTable.from_rows([row_of(scheme) for scheme in found], found.__getitem__)
