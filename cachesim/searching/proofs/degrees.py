"""Which degrees the rows of an array can have. The *degree* of a row is its number of labelled cells."""

import math
from collections.abc import Iterator
from itertools import islice

from cachesim.theory.slot_table import SlotTable

_MOST_TRIES = 20_000


def degree_sequences(K: int, F: int, D: int, S: int, table: SlotTable) -> list[tuple[int, ...]] | None:
    """A list that has the row degrees, in falling order, of every array with at most S labels. None if it is too long.

    The degrees add up to KD, and they meet four more conditions:

    - The n columns of a row of degree n need n + L(n, F - 1, D - 1) labels, as in rule 2 of `slot_table`.
    - The other columns need L(K - n, F - 1, D) labels, as in rule 3.
    - C3 also holds in the transpose. So j rows of degree n or more need L(j, K, n) labels.
    - By the optimum under uncoded placement, each row of degree n costs n / (K - n + 1) labels, and the costs add up.

    >>> degree_sequences(K=6, F=4, D=2, S=4, table=SlotTable())
    [(3, 3, 3, 3)]
    """
    possible = [n for n in range(K + 1) if max(n + table.least(n, F - 1, D - 1), table.least(K - n, F - 1, D)) <= S]
    unit = math.lcm(*range(1, K + 2))
    cost = [n * unit // (K - n + 1) for n in range(K + 1)]

    def extended(start: tuple[int, ...], cells: int, budget: int) -> Iterator[tuple[int, ...]]:
        """`start`, and each way to go on from it. The other rows have `cells` cells, and may cost `budget`."""
        yield start
        rows = F - len(start) - 1  # those after the next one
        for n in possible:
            if rows < 0 or (start and n > start[-1]) or not 0 <= cells - n <= n * rows:
                continue
            even, fuller_rows = divmod(cells - n, max(rows, 1))  # the cost is convex, so even rows cost least
            least_cost = cost[n] + (rows - fuller_rows) * cost[even] + fuller_rows * cost[min(even + 1, K)]
            if least_cost <= budget and table.least(len(start) + 1, K, n) <= S:
                yield from extended((*start, n), cells - n, budget - cost[n])

    tries = list(islice(extended((), K * D, S * unit), _MOST_TRIES))
    return None if len(tries) == _MOST_TRIES else [degrees for degrees in tries if len(degrees) == F]
