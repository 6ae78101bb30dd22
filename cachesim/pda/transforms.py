"""Arrays made from one array: copies of it, and its dual."""

import numpy as np

from cachesim.indexing import Ints, smallest_type
from cachesim.pda.labelled import LabelledArray
from cachesim.pda.numbering import number_keys


def fresh_copies(pda: LabelledArray, count: int, axis: int, first: int = 0) -> Ints:
    """Copies one below the other (axis 0) or side by side (axis 1), with labels of their own after `first`."""
    shifts = (first + pda.S * np.arange(count)).astype(smallest_type(first + pda.S * count))
    copies: Ints = (pda.array + shifts[:, None, None]) * (pda.array != 0)
    return copies.reshape(-1, pda.K) if axis == 0 else copies.transpose(1, 0, 2).reshape(pda.F, -1)


def dual(pda: LabelledArray) -> Ints:
    """Swap rows and labels: cell (s, k) gets the key j where the array has s at (j, k)."""
    slots = pda.slots
    keys = np.zeros((pda.S, pda.K), smallest_type(pda.F))
    keys[np.repeat(np.arange(pda.S), slots.sizes), slots.users] = slots.rows + 1
    return number_keys(keys)
