"""Arrays made from others: copies, conjugates and tensor products."""

import numpy as np

from cachesim.indexing import Ints, smallest_type
from cachesim.pda.labelled import LabelledArray
from cachesim.pda.numbering import close_gaps


def fresh_copies(pda: LabelledArray, count: int, axis: int, first: int = 0) -> Ints:
    """Copies one below the other (axis 0) or side by side (axis 1), with labels of their own after `first`."""
    dtype = smallest_type(first + pda.S * count)
    labels_before = (first + pda.S * np.arange(count)).astype(dtype)
    copies: Ints = (pda.array + labels_before[:, None, None]) * (pda.array != 0)  # (count, F, K)
    return copies.reshape(-1, pda.K) if axis == 0 else copies.transpose(1, 0, 2).reshape(pda.F, -1)


def conjugate_array(pda: LabelledArray, roles: str) -> Ints:
    """The same triples (column, row, label), with `roles` naming what becomes the columns, the rows and the labels."""
    slots = pda.slots
    sizes = {"K": pda.K, "F": pda.F, "S": pda.S}
    triples = {"K": slots.users, "F": slots.rows, "S": np.repeat(np.arange(pda.S, dtype=np.int32), slots.sizes)}
    column, row, label = list(roles)
    columns = np.zeros((sizes[column], sizes[row]), smallest_type(sizes[label]))
    columns[triples[column], triples[row]] = triples[label] + 1
    return close_gaps(columns.T)[0]  # a row or a column of stars gives no label


def tensor_array(outer: LabelledArray, inner: LabelledArray) -> Ints:
    """Cell ((f1, f2), (k1, k2)) holds (s1 - 1) S2 + s2, or a star if either array has one."""
    # Both are spread over the axes (k1, k2, f1, f2), so that the columns come out contiguous.
    first = outer.array.T[:, None, :, None]
    second = inner.array.T[None, :, None, :]
    before = np.maximum(first.astype(np.int64) - 1, 0) * inner.S
    columns: Ints = before.astype(smallest_type(outer.S * inner.S)) + second
    columns *= first != 0
    columns *= second != 0
    return columns.reshape(outer.K * inner.K, -1).T
