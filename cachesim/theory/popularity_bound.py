"""A lower bound on the mean load under any popularity, for uncoded placement and any delivery.

Let x[n, t] be the share of file n that exactly t users cache. For every order of the files, the mean load is at least
the sum of x[n, t] c[n, t], where c is `mn_loads` in that order. This is the acyclic bound, averaged over the choice of
one user for each requested file. So it also holds for any average of orders. The least such sum over all x that fit
the caches is then a bound for every placement.
"""

import numpy as np

from cachesim.indexing import Floats, Ints
from cachesim.theory.mean_loads import Transform, loads_by_shares, unknown_shares

MAX_USERS = 1000
_LEAST_GROUPS = 24
_ENTRIES = 800_000
"""The most entries in the transforms of one order, if that leaves enough groups."""
_MOST_WORK = 400 * _ENTRIES
"""The most entries in all orders of the first pass. Both limits count the entries before a transform is narrowed."""
_LEAST_ORDERS = 24
_MOST_ORDERS = 300


def popularity_bound(K: int, probabilities: Floats, M: float) -> float:
    """The bound for K users who choose independently, with caches of M files on average, and files of one size.

    >>> round(popularity_bound(2, np.array([0.5, 0.5]), M=1), 3)
    0.5
    """
    probabilities = probabilities[probabilities > 0]
    if M <= 0:
        return float((1 - (1 - probabilities) ** K).sum())
    transform = Transform(K, len(probabilities), narrow=True)
    entries = Transform(K, len(probabilities)).size
    chances, sizes = _groups(probabilities, max(_LEAST_GROUPS, _ENTRIES // entries))
    transforms = transform.of_files(chances) ** sizes[:, None, None]
    requested = sizes * (1 - (1 - chances) ** K)  # [group] the mean number of its files that someone asks for
    shares = unknown_shares(K, K)
    gain_from_waiting = shares[K // 2] - shares[0]  # [t] in the middle of an order, and not at its start
    rounds = min(_MOST_ORDERS, _MOST_WORK // (len(sizes) * entries))

    # Each round adds the order that is hardest for a placement. That is the mean of the best placements so far, or the
    # last of them. Either choice can stall where the other does not.
    best = 0.0
    for follows_the_mean in (True, False):
        mean_costs = np.zeros((len(sizes), K + 1))  # [group, t] for one file of the group
        opposed = np.zeros_like(mean_costs)
        order = np.arange(len(sizes))
        bounds = []
        for number in range(1, 1 + (rounds if follows_the_mean else rounds // 2)):
            rest = 1 - np.cumsum((chances * sizes)[order])
            more_than = transform.more_than(transforms[order], rest, np.cumsum(requested[order]))
            costs = loads_by_shares(np.diff(more_than, axis=0, prepend=0), shares) / sizes[order, None]
            step = 2 / (number + 1)
            mean_costs[order] += step * (costs - mean_costs[order])
            bound, placement = _cheapest_placement(mean_costs, sizes, K * M)
            bounds.append(bound)
            if _has_settled(bounds):
                break
            opposed = opposed + step * (placement - opposed) if follows_the_mean else placement
            order = np.argsort((opposed * gain_from_waiting).sum(axis=1), kind="stable")
        best = max(best, *bounds)
    return best


def _has_settled(bounds: list[float]) -> bool:
    """Whether the later half of the rounds gained under 0.1%. Rounds that still swing widely may gain much later."""
    if len(bounds) < _LEAST_ORDERS:
        return False
    half = len(bounds) // 2
    best = max(bounds)
    return best <= 1.001 * max(bounds[:half]) and min(bounds[half:]) >= 0.9 * best


def _groups(probabilities: Floats, most: int) -> tuple[Floats, Ints]:
    """Groups of equally popular files, the most popular first: the probability of one file, and their number.

    Within a group, all orders are averaged at once. If there would be too many groups, similar files join one, and
    all get its lowest probability. That only takes requests away, so the bound stays true.
    """
    chances, sizes = np.unique(probabilities, return_counts=True)
    firsts = np.arange(len(chances))
    ratio = 1.001
    while len(firsts) > most:
        _, firsts = np.unique(np.floor(np.log(chances) / np.log(ratio)), return_index=True)
        ratio **= 1.25
    return chances[firsts][::-1], np.add.reduceat(sizes, firsts)[::-1]


def _cheapest_placement(costs: Floats, sizes: Ints, copies: float) -> tuple[float, Floats]:
    """The least sum of x[n, t] costs[n, t] over all files, if the caches together hold `copies` files, and that x.

    Each further copy of a file saves less than the one before, so the best x buys the largest savings.
    """
    savings = -np.diff(costs, axis=1)  # [group, t] from copy number t + 1
    ranked = np.argsort(-savings, axis=None, kind="stable")
    amounts = sizes[ranked // savings.shape[1]]
    bought = np.empty_like(savings)
    bought.flat[ranked] = np.clip((copies - np.cumsum(amounts)) / amounts + 1, 0, 1)

    # This is the dual of the linear program, so it is a true bound at any price.
    price = savings[bought < 1].max(initial=0)
    bound = sizes @ (costs[:, 0] - np.maximum(savings - price, 0).sum(axis=1)) - price * copies
    return float(bound), -np.diff(bought, axis=1, prepend=1, append=0)
