"""Elimination in C and in its twin, against the plain model."""

import linear_model as plain
import numpy as np
import pytest

from cachesim.fields import elimination
from cachesim.schemes.linear.notation import field_of


def as_dicts(matrix):
    return [{column: weight for column, weight in enumerate(row) if weight} for row in matrix.tolist()]


@pytest.mark.parametrize("is_twin", [False, True])
@pytest.mark.parametrize("q", [2, 3, 251, 256, 65521])
@pytest.mark.parametrize(("rows", "columns"), [(0, 3), (1, 1), (5, 3), (4, 9), (14, 12), (9, 70)])
def test_ranks_and_weights(q, rows, columns, is_twin, monkeypatch):
    if is_twin:
        monkeypatch.setattr(elimination, "_elimination", None)
    rng = np.random.default_rng([q, rows])
    matrix = rng.integers(q, size=(rows + 4, columns)) * (rng.random((rows + 4, columns)) < 0.4)
    known, targets = matrix[:rows], np.concatenate([matrix[rows:], matrix[rows // 2 :][:1]])
    field, listed = field_of(q), as_dicts(known)
    is_new = [not plain.spans(q, listed[:number], row) for number, row in enumerate(listed)]
    assert elimination.independent_rows(field, known).tolist() == is_new

    weights, is_solved = elimination.solve(field, known, targets)
    expected = [plain.spans(q, listed, target) for target in as_dicts(targets)]
    assert is_solved.tolist() == elimination.in_span(field, [known], targets).tolist() == expected
    for left, of_rows in zip(as_dicts(targets[is_solved]), weights[is_solved].tolist(), strict=True):
        for weight, row in zip(of_rows, listed, strict=True):
            left = plain.combined(q, 1, left, weight, row)
        assert not left


@pytest.mark.parametrize("is_twin", [False, True])
@pytest.mark.parametrize(("q", "weight", "in_a_step"), [(7, 1, 1), (256, 1, 16), (256, 9, 1)])
def test_the_steps_of_an_elimination(q, weight, in_a_step, is_twin, monkeypatch):
    """Each of 30 targets needs all 40 known rows. Row p is subtracted from column p on."""
    if is_twin:
        monkeypatch.setattr(elimination, "_elimination", None)
    arguments = field_of(q), [np.eye(40, dtype=int)], np.full((30, 40), weight)
    looks = 2 * 70 * 40
    steps = looks + 30 * sum((40 - p) // in_a_step for p in range(40))
    assert elimination.span_steps(*arguments, most=10**30) == steps
    assert looks + 100 < elimination.span_steps(*arguments, most=100) < steps
