"""Gaussian elimination in GF(256), or in a prime field below 2^16. The loops are in elimination.c, and have a twin."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from cachesim.fields.field import Field
from cachesim.indexing import Bools, Bytes, Ints

try:
    from cachesim.fields import _elimination
except ImportError:
    _elimination = None  # type: ignore[assignment]

_XORS_IN_A_STEP = 16
_NO_LIMIT = 1 << 62


def independent_rows(field: Field, rows: Ints) -> Bools:
    """For each row, whether it is not a combination of the rows before it. Their number is the rank."""
    return _reduce(field, np.array(rows, np.uint16, order="C"), len(rows), rows.shape[1])[0] >= 0


def in_span(field: Field, known: Sequence[Ints], targets: Ints) -> Bools:
    """For each target, whether it is a combination of the rows of the `known` matrices.

    >>> in_span(Field(3), [np.array([[1, 2]])], np.array([[2, 1], [1, 1]])).tolist()
    [True, False]
    """
    matrix = np.concatenate([*known, targets], dtype=np.uint16, casting="unsafe")
    first_target = len(matrix) - len(targets)
    _reduce(field, matrix, first_target, matrix.shape[1])
    return np.asarray(~matrix[first_target:].any(axis=1))


def span_steps(field: Field, known: Sequence[Ints], targets: Ints, most: int) -> int:
    """The work of `in_span`. It is counted by doing it, and the count stops soon after it exceeds `most`.

    A step looks at or changes one entry. Plain XOR in GF(256) is quicker, and changes 16 entries in a step.
    """
    matrix = np.concatenate([*known, targets], dtype=np.uint16, casting="unsafe")
    first_target = len(matrix) - len(targets)
    looks = matrix.size + len(matrix) * first_target
    return looks + _reduce(field, matrix, first_target, matrix.shape[1], min(most, _NO_LIMIT))[1]


def solve(field: Field, known: Ints, targets: Ints) -> tuple[Ints, Bools]:
    """[target, known row] The weights that give each target, and whether they do. Earlier rows are preferred."""
    count, columns = known.shape
    # The columns on the right record which of the known rows each row has become the sum of.
    matrix = np.zeros((count + len(targets), columns + count), np.uint16)
    matrix[:, :columns] = np.concatenate([known, targets])
    matrix[np.arange(count), columns + np.arange(count)] = 1
    _reduce(field, matrix, count, columns)
    return field.negative(matrix[count:, columns:].astype(np.int64)), np.asarray(~matrix[count:, :columns].any(axis=1))


def _reduce(field: Field, matrix: Ints, known: int, columns: int, most_steps: int = _NO_LIMIT) -> tuple[Ints, int]:
    """Subtract from each row what the earlier ones of the first `known` rows explain. The matrix is changed in place.

    Returns the *pivot* of each known row: its first nonzero entry among the first `columns`, or -1 if it has none.
    Also returns the steps of the subtractions. Above `most_steps`, the work is left unfinished.
    """
    pivots = np.full(known, -1, np.int32)
    inverses, products = _tables(field.q)
    if _elimination is not None and matrix.size:
        width = matrix.shape[1]
        return pivots, _elimination.reduce_rows(matrix, pivots, width, columns, inverses, products, most_steps)
    steps = 0
    for number, row in enumerate(matrix[:known]):
        if steps > most_steps:
            break
        if len(nonzero := np.flatnonzero(row[:columns])):
            pivots[number] = pivot = nonzero[0]
            scaled = field.times(row.astype(np.int64), int(inverses[row[pivot]]))
            row[:] = scaled
            later = number + 1 + np.flatnonzero(matrix[number + 1 :, pivot])
            others = matrix[later].astype(np.int64)
            matrix[later] = field.minus_product(others, others[:, pivot, None], scaled)
            entries = len(row) - int(pivot)
            xors = int(np.count_nonzero(others[:, pivot] == 1)) if field.q == 256 else 0
            steps += xors * (entries // _XORS_IN_A_STEP) + (len(later) - xors) * entries
    return pivots, steps


@cache
def _tables(q: int) -> tuple[Ints, Bytes]:
    """The inverses, and for GF(256) the products."""
    if q != 256:
        return np.array([0, *(pow(value, -1, q) for value in range(1, q))], np.uint16), np.empty(0, np.uint8)
    field = Field(q)
    elements = np.arange(q)
    return field.inverse(elements).astype(np.uint16), field.times(elements[:, None], elements).astype(np.uint8)
