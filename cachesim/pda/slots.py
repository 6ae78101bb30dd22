"""Which cells make up each slot. Everything that walks an array label by label starts here."""

from dataclasses import dataclass

import numpy as np

from cachesim.indexing import Ints, batches, offsets, smallest_type
from cachesim.limits import BYTES_PER_CELL, check_memory


@dataclass(frozen=True, eq=False)
class Slots:
    """The cells of label s are entries `starts[s - 1]` to `starts[s]`, in order of user."""

    starts: Ints
    users: Ints
    rows: Ints

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    def cells(self, label: int) -> list[tuple[int, int]]:
        """The (row, user) cells that hold a label."""
        users, rows = self.users_and_rows(label)
        return list(zip(rows.tolist(), users.tolist(), strict=True))

    def users_and_rows(self, label: int) -> tuple[Ints, Ints]:
        span = slice(self.starts[label - 1], self.starts[label])
        return self.users[span], self.rows[span]


def count_labels(array: Ints, S: int) -> Ints:
    """How often each of 0..S occurs."""
    flat = array.ravel(order="K")
    counts = np.zeros(S + 1, np.int64)
    for batch in batches(len(flat), 1, max(1 << 20, S)):
        counts += np.bincount(flat[batch].astype(np.intp), minlength=S + 1)
    return counts


def find_spans(array: Ints, S: int) -> Ints:
    """Two rows: the first and the last column of each of the labels 1..S. This needs no sort."""
    F, K = array.shape
    labels = array.T.astype(np.intp, order="C").ravel()
    users = np.arange(K, dtype=smallest_type(K)).repeat(F)
    spans = np.empty((2, S + 1), users.dtype)
    # Where an index repeats, the value that is assigned last stays.
    spans[0].put(labels[::-1], users[::-1])
    spans[1].put(labels, users)
    return spans[:, 1:]


def find_slots(array: Ints, counts: Ints) -> Slots:
    """Sort the labelled cells by label; `counts` says how many each label has."""
    F, K = array.shape
    check_memory(BYTES_PER_CELL * F * K, f"sorting the {F} x {K} array into slots")
    starts = offsets(counts)
    flat = array.T.ravel()  # position = user * F + row
    # A label and a position in one word sort several times faster than an argsort of the labels.
    shift = (F * K).bit_length()
    keys = np.empty(starts[-1], np.uint64)
    filled = 0
    for batch in batches(len(flat), 1, 1 << 16):
        cells = np.flatnonzero(flat[batch] != 0) + batch.start
        keys[filled : filled + len(cells)] = (flat[cells].astype(np.uint64) << shift) | cells.view(np.uint64)
        filled += len(cells)
    keys.sort()

    position_bits = (1 << shift) - 1
    users, rows = np.empty((2, len(keys)), np.int32)
    for batch in batches(len(keys), 1, 1 << 16):
        cells = keys[batch].view(np.int64) & position_bits
        user = cells // F
        users[batch] = user
        rows[batch] = cells - user * F
    return Slots(starts, users, rows)
