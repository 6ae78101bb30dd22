"""Is an array good? Its slots against the lower bound, and against the best that we can build."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cachesim.analysis.planner.budget import Budget
from cachesim.analysis.planner.search import Search
from cachesim.analysis.planner.stretch import Arrays
from cachesim.analysis.slot_bounds import least_slots
from cachesim.schemes.families.mn import mn
from cachesim.schemes.scheme import Scheme

_MAX_USERS = 128
_MAX_USERS_FEW_ROWS = 1024
_FEW_ROWS = 32
"""For larger arrays the search would take longer than the check, and is left to `plan`."""


class Standing(NamedTuple):
    least_S: int
    """No PDA with this K, F and Z has fewer slots."""
    optimal: bool | None
    """True if S is `least_S`; False if we can build the same K, F and Z with fewer slots; else None."""
    best_known: Scheme | None
    """The plan for K users at no more memory and F. None if the search would be slow, unless `mn` fits."""


def standing(K: int, F: int, Z: int, S: int) -> Standing:
    """How a (K, F, Z, S) PDA stands.

    >>> found = standing(K=4, F=4, Z=2, S=8)
    >>> found.least_S, found.optimal, found.best_known.load
    (4, False, Fraction(1, 1))
    """
    least = least_slots(K, F, Z)
    budget = Budget.of(F)
    best = _fitting_mn(K, F, Z)
    reachable = K * (F - Z)  # every labelled cell in a slot of its own
    if best:
        reachable = _stacked(K, F, Z, [(best, F // best.F)])
    most_users = _MAX_USERS_FEW_ROWS if F <= _FEW_ROWS else _MAX_USERS
    if (reachable > least or not best) and min(most_users, budget.cells) >= K:
        arrays = Arrays(K, budget)
        best = Search(arrays, Fraction(Z, F), budget).best()
        reachable = min(reachable, _by_one_array(arrays, F, Z), _by_parts(best, F, Z))
    if least == S:
        return Standing(least, True, best)
    return Standing(least, False if reachable < S else None, best)


def _fitting_mn(K: int, F: int, Z: int) -> Scheme | None:
    """`mn` at just this memory ratio, if it has no more rows. Nothing has a lower load."""
    t, remainder = divmod(K * Z, F)
    if remainder or min(t, K - t) > F.bit_length() or math.comb(K, t) > F:
        return None
    return mn(K, t)


def _stacked(K: int, F: int, Z: int, copies: list[tuple[Scheme, int]]) -> int:
    """The slots of a (K, F, Z) PDA that has these copies of arrays one below the other, and fits them.

    Rows of labels that occur once make up for too few labelled cells. Stars may replace any that are too many.
    """
    rows = sum(times * scheme.F for scheme, times in copies)
    labelled = sum(times * (scheme.F - scheme.groups[0].Z) for scheme, times in copies)
    plain_rows = max(0, F - Z - labelled)
    if rows + plain_rows > F:
        return K * (F - Z)
    return sum(times * scheme.S for scheme, times in copies) + K * plain_rows


def _by_one_array(arrays: Arrays, F: int, Z: int) -> int:
    """`_stacked`, for the best number of copies of the best array."""
    D = np.maximum(arrays.F - arrays.Z, 1)
    fitting = np.minimum(F // arrays.F, Z // np.maximum(arrays.Z, 1))
    best = arrays.K * (F - Z)
    for times in (np.minimum(fitting, (F - Z) // D), np.minimum(fitting, -(-(F - Z) // D))):
        plain_rows = np.maximum(F - Z - times * (arrays.F - arrays.Z), 0)
        slots = times * arrays.F * arrays.most_load + arrays.K * plain_rows
        row = int(np.where(arrays.usable, slots, np.inf).argmin())
        arrays.count(row)
        if arrays.usable[row]:
            best = min(best, _stacked(arrays.K, F, Z, [(arrays.scheme(row), int(times[row]))]))
    return best


def _by_parts(scheme: Scheme, F: int, Z: int) -> int:
    """`_stacked`, for the arrays of a scheme in about the shares that it gives them."""
    first, *others = scheme.parts
    share = first.stop * F / first.scheme.F
    found = []
    for times in (math.floor(share), math.ceil(share)):
        rows_left = max(0, F - times * first.scheme.F)
        copies = [(first.scheme, times), *((part.scheme, rows_left // part.scheme.F) for part in others)]
        found.append(_stacked(scheme.K, F, Z, copies))
    return min(found)
