"""Learning which item a client requests after which."""

from typing import NamedTuple

import numpy as np

from cachesim.indexing import Floats, Ints, ceil_div
from cachesim.replaying.runs import order_by, run_starts

_SCORES = np.array([12, 6, 4, 3], np.int8)
"""A request at distance d scores 1/d. These are twelfths, so that equal scores are exactly equal."""
_FEWEST_CASES = 2
_REQUESTS_AT_ONCE = 1 << 19


class Successors(NamedTuple):
    items: Ints
    """[item] The other item that scores most among the same client's next four requests. Of equals, the lowest."""
    chances: Floats
    """[item] The share of its requests after which that item followed. It is 0 if that happened less than twice."""


def learn_successors(items: Ints, clients: Ints, item_count: int) -> Successors:
    """From requests in order of time. A client's last request is no case, since nothing could follow it.

    >>> learn_successors(np.array([0, 1, 0, 1, 0, 2]), clients=np.array([0, 0, 1, 1, 2, 2]), item_count=3)
    Successors(items=array([1, 0, 0], dtype=int32), chances=array([0.66666667, 0.        , 0.        ]))
    """
    by_client = order_by(clients)
    items = items[by_client]
    clients = clients[by_client]
    cases = np.flatnonzero(clients[:-1] == clients[1:])
    case_items = items[cases]
    case_counts = np.bincount(case_items, minlength=item_count)

    found = Successors(np.zeros(item_count, np.int32), np.zeros(item_count))
    parts = ceil_div(len(cases), _REQUESTS_AT_ONCE)
    part_of_case = case_items % max(parts, 1)  # all cases of an item are in one part
    for part in range(parts):
        firsts, seconds, scores = _pairs(items, clients, cases[part_of_case == part])
        order = order_by(firsts, seconds)
        starts = run_starts(firsts[order], seconds[order])  # a run is one pair of items
        totals = np.add.reduceat(scores[order], starts[:-1], dtype=np.int64)
        firsts = firsts[order[starts[:-1]]]
        seconds = seconds[order[starts[:-1]]]

        best = order_by(firsts, totals.max(initial=0) - totals)[run_starts(firsts)[:-1]]
        followed = np.diff(starts)[best]
        found.items[firsts[best]] = seconds[best]
        found.chances[firsts[best]] = followed * (followed >= _FEWEST_CASES) / case_counts[firsts[best]]
    return found


def _pairs(items: Ints, clients: Ints, cases: Ints) -> tuple[Ints, Ints, Ints]:
    """Each case's item, each other item that follows it, and the score of that item's nearest request."""
    places = np.minimum(cases + np.arange(len(_SCORES) + 1)[:, None], len(items) - 1)  # [distance, case]
    nearby = items[places]
    counts = clients[places[1:]] == clients[cases]
    for distance in range(1, len(nearby)):
        counts[distance - 1] &= (nearby[distance] != nearby[:distance]).all(axis=0)
    rows, columns = np.nonzero(counts)
    return nearby[0, columns], nearby[rows + 1, columns], _SCORES[rows]
