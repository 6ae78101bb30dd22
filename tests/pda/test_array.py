import pickle
import random
from fractions import Fraction

import model
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import cachesim as cs
from cachesim.pda.conditions import c3_violations, undecodable_cells
from cachesim.pda.rows import labelled


def test_example_1():
    pda = cs.PDA(model.EXAMPLE_1)
    assert (pda.K, pda.F, pda.Z, pda.S, pda.regular) == (4, 4, 2, 4, 2)
    assert (pda.load, pda.memory_ratio, pda.gain) == (1, Fraction(1, 2), 2)
    assert pickle.loads(pickle.dumps(pda)) == pda


def test_the_array_is_a_read_only_copy():
    given = np.array(model.EXAMPLE_1, np.uint8, order="F")
    pda = cs.PDA(given)
    given[:] = 9
    assert pda.array.tolist() == model.EXAMPLE_1
    with pytest.raises(ValueError, match="read-only"):
        pda.array[0, 0] = 1


def test_gaps_are_closed_and_unequal_columns_allowed():
    pda = cs.PDA([[0, 10**12], [10**12, 0], [7, 0]])
    assert (pda.array.tolist(), pda.Z, pda.names) == ([[0, 2], [2, 0], [1, 0]], (1, 2), ["7", "1000000000000"])


@pytest.mark.parametrize("bad", [[], [[]], [1, 2], [[1], [1, 2]], [[-1, 1]], [[0.5]], ["*1", "1*"], [[True]], [[{}]]])
def test_what_is_not_an_array(bad):
    with pytest.raises(cs.InputError, match="an array needs"):
        cs.PDA(bad)


def test_the_message_names_the_cells_the_user_and_the_packet():
    with pytest.raises(cs.DecodeError) as caught:
        cs.PDA([[0, 4, 3, 1], [2, 0, 0, 5], [1, 3, 0, 0], [0, 2, 5, 0]])
    assert str(caught.value).startswith(
        "C3 fails: label 3 is at row 1, user 3 and at row 3, user 2, but row 1, user 2 holds 4, not *\n"
        "  user 2 cannot decode packet 3: slot 3 also carries packet 1, which it has not cached"
    )


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 8, 9, 64, 65, 200]), st.integers(0, 3))
def test_c3_agrees_with_the_model(seed, K, changes):
    rng = random.Random(seed)
    rows = model.random_pda(rng, rng.randint(1, 6), K, 0.8)
    for _ in range(changes):
        rng.choice(rows)[rng.randrange(K)] = rng.randint(0, max(map(max, rows)))
    array = labelled(rows)
    violations = c3_violations(array, undecodable_cells(array))
    assert {(v.packet, v.user) for v in violations} == model.undecodable(rows)
    for v in violations:
        one, two, crossing = (rows[j][k] for j, k in v.cells)
        assert one == two == int(v.label) and crossing and v.cells[2] == (v.lacks, v.user)


def test_c3_over_many_batches():
    rows = model.mn(16, 6)
    rows[8000][0] = rows[7000][1]
    array = labelled(rows)
    assert {(v.packet, v.user) for v in c3_violations(array, undecodable_cells(array))} == model.undecodable(rows)


@pytest.mark.parametrize(("S", "dtype"), [(255, "uint8"), (256, "uint16"), (65535, "uint16"), (65536, "uint32")])
def test_the_smallest_type(S, dtype):
    assert cs.mn(S, 0).pda.array.dtype == dtype


def spelled(star, label=lambda s: s):
    return [[label(s) if s else star for s in row] for row in model.EXAMPLE_1]


@pytest.mark.parametrize("star", ["*", None, float("nan"), pd.NA])
@pytest.mark.parametrize(
    "label",
    [lambda s: s, lambda s: s - 1, lambda s: s - 3.5, str, lambda s: (np.int64(s), "a"), lambda s: frozenset({0, s}),
     lambda s: [s, 0], lambda s: {s}, lambda s: Fraction(1, s)],
)  # fmt: skip
def test_rows_as_people_build_them(star, label):
    rows = spelled(star, label)
    for form in (rows, pd.DataFrame(rows), (tuple(row) for row in rows)):
        assert model.renamed(cs.PDA(form).array.tolist()) == model.renamed(model.EXAMPLE_1)


def test_other_containers_and_stars():
    numbers = np.array(model.EXAMPLE_1)
    nullable = pd.DataFrame(spelled(None)).astype("Int64")
    for form in (np.array(spelled("*")), np.ma.masked_equal(numbers, 0), pd.DataFrame(numbers), nullable, [*numbers]):
        assert cs.PDA(form).array.tolist() == model.EXAMPLE_1
    assert cs.PDA(numbers - 1, star=-1) == cs.PDA(spelled("x"), star="x") == cs.PDA(numbers, star=0) == cs.PDA(numbers)
    assert cs.PDA(spelled(0, lambda s: (s, 10 - s))).names == ["(1,9)", "(2,8)", "(3,7)", "(4,6)"]


@pytest.mark.parametrize(
    ("rows", "star", "message"),
    [(spelled(-1), None, "star=-1"), (spelled("x"), None, "name them with star="), (spelled("*"), "x", "no cell is"),
     ([["*", 1], ["1", "*"]], None, "both 1 and '1'"), (np.array([["*", 1.0], [1, "*"]]), None, "both '1.0' and '1'"),
     ([["*", "a"], [" a", "*"]], None, "one spelling"), ([["*", (1, 2)], [("1", "2"), "*"]], None, "one spelling")],
)  # fmt: skip
def test_rows_that_may_mean_something_else(rows, star, message):
    with pytest.raises(cs.InputError, match=message):
        cs.PDA(rows, star=star)


def test_numpy_takes_a_pda():
    pda = cs.PDA(model.EXAMPLE_1)
    assert np.asarray(pda) is pda.array and np.asarray(pda, float).tolist() == model.EXAMPLE_1
    np.array(pda)[0, 0] = 9
    assert pda.array[0, 0] == 0
