"""The encoding in both directions: it refutes no array that exists, and every solution is an array."""

import itertools

import numpy as np
import pytest
from proof_model import brute_force, fewest_labels, needs_solver

import cachesim as cs
from cachesim.pda.transforms import conjugate_array
from cachesim.schemes.collection.store import ARRAYS, all_stored
from cachesim.searching.goal import Goal
from cachesim.searching.proofs import degrees
from cachesim.searching.proofs.encoding import encode, encode_conjugate
from cachesim.searching.proofs.solver import SOLVER, turns
from cachesim.theory.slot_table import SlotTable, shared_table

pytestmark = needs_solver
TABLE = shared_table(with_facts=True)


def exists(goal, S, table, encoder=encode):
    answer = next(turns(encoder(goal, S, table), 10**6))
    if answer.exists:
        pda = cs.PDA(answer.array)
        assert pda.S <= S and pda.F == goal.F
        assert np.array_equal(np.count_nonzero(pda.array, axis=0), goal.column_cells)
        assert goal.to_label is None or np.array_equal(pda.array != 0, goal.to_label)
    return answer.exists


TINY = [(K, F, D) for K in range(1, 6) for F in range(1, 6) for D in range(1, F + 1) if K * D <= 10 and K * F <= 20]


class NoBounds:
    def least(self, K, F, D):
        return 0


@pytest.mark.parametrize("table", [None, TABLE, NoBounds()], ids=["plain", "with bounds", "degrees only"])
def test_the_solver_agrees_with_a_brute_force(table):
    for K, F, D in TINY:
        fewest = brute_force(K, F, D)
        assert TABLE.least(K, F, D) <= fewest
        for S in range(max(0, fewest - 3), fewest + 3):
            assert exists(Goal(K, F, F - D), S, table) is (fewest <= S), (K, F, D, S)
            if table is TABLE and S >= D:
                assert exists(Goal(K, F, F - D), S, table, encode_conjugate) is (fewest <= S), (K, F, D, S)


def test_given_stars_agree_with_a_brute_force():
    random = np.random.default_rng(1)
    for _ in range(60):
        to_label = random.random(random.integers(1, 6, 2)) < 0.5
        fewest = fewest_labels(set(map(tuple, np.argwhere(to_label).tolist())))
        goal = Goal(to_label.shape[1], to_label.shape[0], 0, to_label=to_label)
        for S in range(max(0, fewest - 2), fewest + 2):
            assert exists(goal, S, TABLE) is (fewest <= S), (to_label, S)


@pytest.mark.parametrize("form", ["plain", "with bounds", "too many sequences"])
@pytest.mark.parametrize(
    ("K", "F", "Z", "S"), [(6, 5, 2, 8), (4, 7, 2, 11), (6, 6, 2, 11), (6, 7, 3, 10), (4, 6, 2, 8)]
)
def test_known_optima(K, F, Z, S, form, monkeypatch):
    """The last is lost if rows are in order by their degrees and also lexicographically."""
    if form == "too many sequences":
        monkeypatch.setattr(degrees, "_MOST_TRIES", 1)
    table = None if form == "plain" else SlotTable()
    assert exists(Goal(K, F, Z), S, table) is True
    assert exists(Goal(K, F, Z), S - 1, table) is False


def stored_and_conjugates(most_places):
    for entry in all_stored(ARRAYS):
        if most_places >= entry.K * entry.F * entry.S:
            yield entry.array()
            yield conjugate_array(cs.PDA.unchecked(entry.array()), "KSF")


def test_the_solver_finds_the_small_stored_arrays():
    arrays = list(stored_and_conjugates(330))
    assert len(arrays) > 10
    for pda, table in itertools.product(map(cs.PDA, arrays), [None, TABLE]):
        assert exists(Goal(pda.K, pda.F, pda.Z), pda.S, table) is True


def renumbered(x, by_degree):
    """Sort the users, rows and labels of x[user, row, label] until all three are in the order of the encoding."""

    def falling(lines, with_degree):
        return sorted(range(len(lines)), key=lambda i: (with_degree and sum(lines[i]), lines[i]), reverse=True)

    while True:
        before = x
        x = x[:, falling(x.any(2).T.tolist(), by_degree)]
        x = x[:, :, falling(x.any(1).T.tolist(), by_degree)]
        x = x[falling(np.hstack([x.any(2), x.any(1)]).tolist(), False)]
        if np.array_equal(x, before):
            return x


def is_a_solution(array, spare_labels, table):
    """With `x` given, the solver has nothing to search for. So this works for arrays that it could never find."""
    from pysat.solvers import Solver

    pda = cs.PDA(array)
    S = pda.S + spare_labels
    x = renumbered(pda.array.T[:, :, None] == np.arange(1, S + 1), by_degree=table is not None)
    question = encode(Goal(pda.K, pda.F, pda.Z), S, table)
    with Solver(name=SOLVER) as solver:
        solver.append_formula(np.where(x, question.x, -question.x).reshape(-1, 1).tolist())
        solver.append_formula(question.formula.clauses())
        return solver.solve()


def test_larger_stored_arrays_are_solutions():
    arrays = list(stored_and_conjugates(2000))
    random = np.random.default_rng(2)
    for number in random.choice(len(arrays), 24, replace=False):
        shuffled = random.permutation(random.permutation(arrays[number]), axis=1)
        assert is_a_solution(shuffled, number % 3 // 2, None if number % 4 == 0 else TABLE)


def test_the_degrees_of_stored_arrays_are_listed():
    listed = 0
    for pda in map(cs.PDA.unchecked, stored_and_conjugates(1200)):
        sequences = degrees.degree_sequences(pda.K, pda.F, pda.F - pda.Z, pda.S, TABLE)
        if sequences is not None:
            listed += 1
            assert tuple(sorted(np.count_nonzero(pda.array, axis=1), reverse=True)) in sequences
    assert listed > 200
