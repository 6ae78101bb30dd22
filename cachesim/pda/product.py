"""The Cartesian product (Wang, Cheng, Wan and Caire, Construction 1), of equal or different bases.

A row is a block and one row f_h of each base. The cell at a user of base d is a star if that base's is.
Otherwise the base has B_l[mu] there, and the label is the tuple (f_1, .., l, .., f_m, mu).
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from cachesim.indexing import Ints, smallest_type
from cachesim.pda.labelled import LabelledArray
from cachesim.pda.phi import Phi


def count_slots(depths: Sequence[Mapping[int, int]], m: int) -> int:
    """S: the sum over all tuples of rows of their largest |B|, with every base taken m times.

    Each mapping gives, for a base, how many rows have each |B|.

    >>> count_slots([{1: 4}, {1: 8}], 1), count_slots([{0: 1, 2: 1}], 2)
    (32, 6)
    """
    levels = sorted({0, *(depth for base in depths for depth in base)})

    def tuples_up_to(level: int) -> int:
        return int(math.prod(sum(n for depth, n in base.items() if depth <= level) for base in depths) ** m)

    everything = tuples_up_to(levels[-1])
    return sum((high - low) * (everything - tuples_up_to(low)) for low, high in pairwise(levels))


def product_array(factors: Sequence[tuple[LabelledArray, Phi]], S: int) -> Ints:
    """The product, a column at a time, so that little more than the result is ever in memory."""
    lam = math.lcm(*(phi.lam for _, phi in factors))
    dtype = smallest_type(S)
    depths = np.zeros(1, dtype)  # for each tuple of rows, the largest |B|
    for _, phi in factors:  # the first base varies fastest
        depths = np.maximum.outer((phi.depths * (lam // phi.lam)).astype(dtype), depths).ravel()
    before = np.cumsum(depths, dtype=dtype) - depths  # labels that earlier tuples use

    columns = np.empty((sum(base.K for base, _ in factors), lam * len(before)), dtype)
    outputs = iter(columns)
    inner = 1
    for base, phi in factors:
        grid = before.reshape(-1, phi.n, inner)  # (rows of later bases, rows of this one, rows of earlier ones)
        star_row = np.append(0, phi.rows)  # by label, with an entry for the star
        position = np.append(0, phi.positions)
        copy = np.arange(lam)[:, None] // phi.lam
        for column in base.array.T:
            # A base with a smaller lambda is stacked, and each copy's labels follow the last in B.
            labels = np.tile(column.reshape(phi.lam, phi.n), (lam // phi.lam, 1))  # (lam, n)
            rows = star_row[labels]
            mu = (copy * phi.depths[rows] + position[labels] + 1).astype(dtype)
            out = next(outputs).reshape(lam, *grid.shape)
            # The tuple of a label is the row's, with the star row in this base's place.
            np.add(grid.take(rows, axis=1).transpose(1, 0, 2, 3), mu[:, None, :, None], out=out)
            out *= (labels != 0)[:, None, :, None]
        inner *= phi.n
    return columns.T
