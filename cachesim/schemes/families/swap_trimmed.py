"""How many labels of `swap` and `swap_coded` the first users hold, without the array.

Each label is counted at its first column. That word takes the lower letter of every pair, except at a few last places,
which set the label's check: one place for a parity, and one for each bit of a syndrome.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from cachesim.indexing import Ints

MAX_COUNTED = 1 << 16
"""The most users for which labels are counted so."""


def kept_labels(
    q: Sequence[int], unchecked: int, with_parity: int | None, with_syndrome: bool = False
) -> Callable[[int], int | None]:
    """`kept`, for labels with no check at one distance, with a parity at another, and with a syndrome at distance n."""

    @cache
    def totals() -> Ints:
        plain, parity = _labels_by_distance(q)
        labels = plain[unchecked]
        if with_parity is not None:
            labels = labels + parity[with_parity]
        if with_syndrome:
            labels = labels + _syndrome_labels(q)
        return np.cumsum(labels)

    return lambda users: int(totals()[users - 1]) if math.prod(q) <= MAX_COUNTED else None


def _labels_by_distance(q: Sequence[int]) -> tuple[Ints, Ints]:
    """Entry [d, y]: the labels at distance d whose first column is word y, with no check and with a parity."""
    plain = np.eye(len(q) + 1, 1, dtype=np.int64)
    parity = np.zeros_like(plain)
    for size in reversed(q):
        # Words grow at the front. The axes are (distance, the new letter, the old word).
        higher = np.arange(size)[::-1, None]
        longer_plain = np.repeat(plain[:, None], size, axis=1)
        longer_plain[1:] += higher * plain[:-1, None]
        longer_parity = np.repeat(parity[:, None], size, axis=1)
        longer_parity[1:] += higher * parity[:-1, None]
        longer_parity[1] += size - 1  # as the last place that differs, it may pair with any other letter
        plain = longer_plain.reshape(len(plain), -1)
        parity = longer_parity.reshape(len(parity), -1)
    return plain, parity


def _syndrome_labels(q: Sequence[int]) -> Ints:
    """For each word, the labels at distance n whose first column it is."""
    labels = np.ones(1, np.int64)
    reachable = {0}  # the syndromes that later places can make
    for place in range(len(q), 0, -1):
        size = q[place - 1]
        partners = np.arange(size)[::-1] if place in reachable else np.full(size, size - 1)
        labels = np.outer(partners, labels).ravel()
        reachable |= {syndrome ^ place for syndrome in reachable}
    return labels
