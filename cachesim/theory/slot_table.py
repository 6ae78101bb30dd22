"""Lower bounds on the slots of small arrays, from the bounds of smaller ones.

L(K, F, D) is the fewest labels of a PDA with K columns, F rows and D = F - Z labelled cells in each column.

1. Removing a column, removing one cell from each column, or adding a row of stars keeps a PDA. So L(K, F, D) is at
   least L(K - 1, F, D), L(K, F, D - 1) and L(K, F + 1, D).
2. Some row has n = ceil(KD / F) labelled cells or more. Their labels differ, and by C3 they occur nowhere else in those
   n columns. So L(K, F, D) >= n + L(n, F - 1, D - 1).
3. Some row has at most m = floor(KD / F) labelled cells. Remove it and those columns. So
   L(K, F, D) >= L(K - m, F - 1, D).
4. Rows and labels can be swapped. So L(K, F, D) <= S exactly if L(K, S, D) <= F.

No rule looks at a larger K or D, and L is D for every F from KD on. So a table of K by KD entries for each D is
complete: the rules can prove nothing more by going outside it.
"""

from collections.abc import Iterable
from functools import cache, lru_cache
from typing import TypeVar

import numpy as np

from cachesim.indexing import Ints
from cachesim.schemes.collection.facts import FACTS, Fact, read_facts

Count = TypeVar("Count", int, Ints)

IMPOSSIBLE = 1 << 30
"""L for D > F."""
_MAX_SIDE = 64
_MAX_CELLS = 24 * 24
"""The limits on K and D, and on KD, of a table. The largest takes a few milliseconds."""


def fits_table(K: int, D: int) -> bool:
    return max(K, D) <= _MAX_SIDE and K * D <= _MAX_CELLS


class SlotTable:
    """What the four rules prove from the optimum under uncoded placement, and from some facts."""

    def __init__(self, facts: Iterable[Fact] = ()) -> None:
        self._facts_by_D: dict[int, list[Fact]] = {}
        for fact in facts:
            self._facts_by_D.setdefault(fact.F - fact.Z, []).append(fact)
        self._layer = lru_cache(maxsize=1024)(self._closed_layer)

    def least(self, K: int, F: int, D: int) -> int:
        """A lower bound on L(K, F, D). A size that does not fit a table is first cut down by rule 1.

        >>> SlotTable().least(K=6, F=4, D=2)
        4
        """
        if K <= 0 or D <= 0:
            return 0
        if D > F:
            return IMPOSSIBLE
        D = min(D, _MAX_SIDE)
        K = min(K, _MAX_SIDE, _MAX_CELLS // D)
        return int(self._layer(K, D)[K, min(F, K * D)])

    def _closed_layer(self, K: int, D: int) -> Ints:
        """The bounds for this D, as [users up to K, rows up to KD]. Too few rows give KD + 1."""
        most = K * D
        layer = np.zeros((K + 1, most + 1), np.int64)
        if not D:
            return layer
        users = np.arange(1, K + 1)[:, None]
        rows = np.arange(D, most + 1)
        layer[1:, :D] = most + 1
        bounds = layer[1:, D:]  # a view, with the shape of `users` by `rows`

        previous = self._layer(K, D - 1)
        previous_most = K * (D - 1)
        fullest = -(-users * D // rows)
        by_fullest_row = fullest + previous[fullest, np.minimum(rows - 1, previous_most)]
        by_fewer_cells = previous[1:, np.minimum(rows, previous_most)]
        bounds[:] = np.maximum(np.maximum(by_fullest_row, by_fewer_cells), by_ordering(users, rows, rows - D))
        for fact in self._facts_by_D.get(D, ()):
            if fact.K <= K and most >= fact.F:
                layer[fact.K, fact.F] = max(layer[fact.K, fact.F], fact.S + 1)

        without_emptiest_row = (users - users * D // rows) * (most + 1) + rows - 1  # places in the flat layer
        total = 0
        while total != (total := int(layer.sum())):
            np.maximum(bounds, layer.take(without_emptiest_row), out=bounds)
            np.maximum.accumulate(layer, axis=0, out=layer)
            np.maximum.accumulate(layer[:, ::-1], axis=1, out=layer[:, ::-1])
            np.maximum(layer, _swapped(layer), out=layer)
        return layer


@cache
def shared_table(*, with_facts: bool) -> SlotTable:
    """The table with the stored facts, or the one that needs no trust in a solver."""
    return SlotTable(read_facts(FACTS) if with_facts else ())


def by_ordering(K: Count, F: Count, Z: Count) -> Count:
    """The optimum under uncoded placement, for rows that share the KZ stars as evenly as they can.

    A row with t stars costs (K - t)/(t + 1) slots (Wan, Tuninetti and Piantanida; Yu, Maddah-Ali and Avestimehr).
    """
    t, fuller_rows = divmod(K * Z, F)
    cost = (F - fuller_rows) * (K - t) * (t + 2) + fuller_rows * (K - t - 1) * (t + 1)
    least: Count = -(-cost // ((t + 1) * (t + 2)))
    return least


def _swapped(layer: Ints) -> Ints:
    """Rule 4. Each S with L(K, S, D) > F is too few slots for F rows, and those S are 0, 1, 2 and so on. Count them."""
    lines, width = layer.shape
    places = np.arange(lines)[:, None] * (width + 1) + layer
    with_bound = np.bincount(places.ravel(), minlength=lines * (width + 1)).reshape(lines, width + 1)
    too_few: Ints = width - np.cumsum(with_bound[:, :width], axis=1)
    return too_few
