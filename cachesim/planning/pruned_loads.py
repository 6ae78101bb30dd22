"""The worst-case load with pruning, where it can be known."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from cachesim.engine.arrays.pruning import find_bases
from cachesim.indexing import Ints
from cachesim.pda.array import PDA
from cachesim.schemes.families.mn import mn
from cachesim.schemes.scheme import Scheme
from cachesim.theory.bounds import Bounds

_MOST_DEMANDS = 1024
_MOST_CELLS = 1 << 20
"""The cells of an array, times the demands that are tried on it."""


def pruned_load(scheme: Scheme, N: int) -> Fraction | None:
    """The maximum over all demands for N < K files, of the load with pruning. None if it is not known.

    If two requested files become one, slots that were dependent stay so. A worst demand therefore has all N files.
    """
    if scheme.is_linear:  # pruning cannot go below a lower bound
        return scheme.load if scheme.load == Bounds(scheme.K, N, scheme.memory_ratio).cut_set else None
    if scheme.is_claimed:
        return None
    demands = _demands(scheme.K, N)
    by_formula = Fraction(0)
    arrays = []
    for part, start, stop, first_user in scheme.parts:
        if part.K == scheme.K and is_mn(part):  # its load is the same for all of these demands
            by_formula += (stop - start) * Bounds(part.K, N, part.memory_ratio).uncoded_worst
            continue
        if demands is None or not part.is_countable or len(demands) * part.cell_count > _MOST_CELLS:
            return None
        arrays.append((part.pda, stop - start, demands[:, first_user : first_user + part.K]))
    unpruned = sum((size * array.load for array, size, _ in arrays), Fraction(0))
    least_saved = unpruned
    for number in range(0 if demands is None else len(demands)):
        saved = sum((size * _saved(array, asked[number]) for array, size, asked in arrays), Fraction(0))
        least_saved = min(least_saved, saved)
        if not least_saved:  # no demand can be worse
            break
    return by_formula + unpruned - least_saved


def _saved(array: PDA, demand: Ints) -> Fraction:
    """The load of the slots that pruning leaves out."""
    return Fraction(sum(int((~basis.sent).sum()) for basis in find_bases(array, demand[None]) if basis), array.F)


def is_mn(scheme: Scheme) -> bool:
    if scheme.call and scheme.name:
        return is_mn(scheme.call.args[0])
    return scheme.call is not None and scheme.call.function is mn


@lru_cache(1)
def _demands(K: int, N: int) -> Ints | None:
    """[demand, user] Each way to divide the users among exactly N files. None if there are too many ways."""
    if N == 1:
        return np.zeros((1, K), np.int64)
    if K * (K - 1) // 2 > _MOST_DEMANDS:  # so many for N = K - 1, and more for any smaller N
        return None
    demands: list[tuple[int, ...]] = [(0,)]
    for users_left in reversed(range(K - 1)):
        # The next user requests a file that is requested already, or the first one that is not.
        longer = [(*demand, file) for demand in demands for file in range(min(max(demand) + 2, N))]
        demands = [demand for demand in longer if max(demand) + 1 + users_left >= N]
        if len(demands) > _MOST_DEMANDS:
            return None
    return np.array(demands)
