"""Finding out whether receivers form groups with different interests, which none of our rivals makes use of."""

import numpy as np

from cachesim.indexing import Ints

_LOOKED_AT = 1_000_000
_MOST_RECEIVERS = 256
_MOST_ITEMS = 2048
_LEAST_LACK = 0.2
_STANDARD_ERRORS = 4


def has_groups(items: Ints, receivers: Ints) -> bool:
    """Half of the items split the receivers into two sides, and the other half test that split.

    The test counts pairs of requests for one item by two different receivers. So a receiver's own favourites are no
    sign of a group. Only the latest requests, the busiest receivers and the most requested items are used.
    """
    rows = _places(receivers[-_LOOKED_AT:], _MOST_RECEIVERS)
    columns = _places(items[-_LOOKED_AT:], _MOST_ITEMS)
    if rows.max(initial=0) < 2 or columns.max(initial=0) < 2:
        return False
    counts = np.zeros((rows.max() + 1, columns.max() + 1))  # [receiver, item]
    np.add.at(counts, (rows, columns), 1)
    counts = counts[1:, 1:]

    # The sides are the signs of the strongest pattern in which the counts differ from independent requests.
    shares = counts.sum(axis=1) / max(counts.sum(), 1)
    expected = np.outer(shares, counts[:, ::2].sum(axis=0))
    residuals = np.clip((counts[:, ::2] - expected) / np.sqrt(expected + 1e-9), -3, 3)
    side = np.linalg.eigh(residuals @ residuals.T)[1][:, -1] > 0

    # [item] With independent requests, pairs cross between the sides as often as the receivers' shares say.
    tested = counts[:, 1::2]
    pairs = tested.sum(axis=0) ** 2 - (tested**2).sum(axis=0)
    crossing = 2 * tested[side].sum(axis=0) * tested[~side].sum(axis=0)
    by_chance = pairs * 2 * shares[side].sum() * shares[~side].sum() / max(1 - shares @ shares, 1e-9)
    weights = 1 / np.maximum(tested.sum(axis=0), 1)  # so that a few popular items do not decide
    lacking = weights * (by_chance - crossing)
    error = np.sqrt(lacking @ lacking + 2 * weights**2 @ by_chance)  # the second term matters if pairs are rare
    return bool(lacking.sum() > max(_LEAST_LACK * (weights @ by_chance), _STANDARD_ERRORS * error))


def _places(numbers: Ints, most: int) -> Ints:
    """Number the `most` commonest values from 1, and give 0 to all others."""
    counts = np.bincount(numbers)
    commonest = np.argsort(-counts, kind="stable")[: min(most, np.count_nonzero(counts))]
    places = np.zeros(len(counts), np.int64)
    places[commonest] = np.arange(1, len(commonest) + 1)
    return places[numbers]
