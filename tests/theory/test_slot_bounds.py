import itertools
import math
import re
from fractions import Fraction
from itertools import count, product
from math import ceil, comb, inf

import model
import pytest
from hypothesis import given, strategies as st

import cachesim as cs
from cachesim.schemes.collection.facts import Fact
from cachesim.theory.slot_bounds import least_by_counting, least_by_formulas, why_at_least
from cachesim.theory.slot_table import SlotTable


def nested(K, F, Z):
    total = 0
    for i in range(F - Z):
        K = ceil(Fraction(K * (F - Z - i), F - i))
        total += K
    return total


def three_bounds(K, F, Z):
    D, (t, x) = F - Z, divmod(K * Z, F)
    conjugate = next(s for s in count(D) if nested(K, s, s - D) <= F)
    return nested(K, F, Z), conjugate, ceil(Fraction((F - x) * (K - t), t + 1) + Fraction(x * (K - t - 1), t + 2))


@given(st.integers(1, 30), st.integers(1, 30), st.data())
def test_it_is_the_best_of_the_three_definitions(K, F, data):
    Z = data.draw(st.integers(0, F))
    assert cs.least_slots(K, F, Z) >= least_by_counting(K, F, Z) >= least_by_formulas(K, F, Z)
    assert least_by_formulas(K, F, Z) == max(three_bounds(K, F, Z))


def by_the_rules(users, cells, facts):
    """Apply the four rules to one size after another, until nothing changes."""
    rows = users * cells
    sizes = [(K, F, D) for K, F, D in product(range(1, users + 1), range(1, rows + 1), range(1, cells + 1)) if D <= F]
    bounds = {(K, F, D): max(three_bounds(K, F, F - D)) for K, F, D in sizes}
    bounds |= {(K, F, F - Z): S + 1 for K, F, Z, S, *_ in facts}

    def L(K, F, D):
        return 0 if min(K, D) <= 0 else inf if D > F else bounds.get((K, F, D), D)

    before = None
    while before != bounds:
        before = dict(bounds)
        for K, F, D in sizes:
            n = ceil(K * D / F)
            rule_1 = max(L(K - 1, F, D), L(K, F, D - 1), L(K, F + 1, D))
            rule_4 = next(S for S in count() if L(K, S, D) <= F)
            bounds[K, F, D] = max(L(K, F, D), rule_1, n + L(n, F - 1, D - 1), L(K - K * D // F, F - 1, D), rule_4)
    return bounds


@pytest.mark.parametrize("facts", [[], [Fact(6, 6, 2, 10, "", 0), Fact(4, 10, 5, 7, "", 0), Fact(5, 7, 3, 7, "", 0)]])
def test_the_table_is_what_the_rules_give(facts):
    table = SlotTable(facts)
    expected = by_the_rules(8, 6, facts)
    assert {size: table.least(*size) for size in expected} == expected


def test_a_large_array_gains_from_the_table():
    """Its fullest row has 28 cells, and their columns hold a (28, 25, 5) array."""
    assert cs.least_slots(34, 26, 5) == 28 + cs.least_slots(28, 25, 5) > least_by_formulas(34, 26, 5)


@pytest.mark.parametrize("K", [7, 12, 30, 64, 70])
def test_no_known_scheme_has_fewer(K):
    for scheme in (choice.scheme for choice in cs.compare(K)):
        if not scheme.is_linear and len(scheme.parts) == 1 and scheme.F < 10**6:
            assert cs.least_slots(K, scheme.F, scheme.Z) <= scheme.S, scheme


@pytest.mark.parametrize(
    ("size", "reason"),
    [
        ((2, 4, 2), "a column"),
        ((6, 4, 2), "nested-ceilings bound of"),
        ((6, 12, 8), "on the conjugate"),
        ((6, 5, 2), "by counting"),
        ((6, 6, 2), "SAT solver"),
    ],
)
def test_the_reason_for_a_bound(size, reason):
    assert reason in why_at_least(*size, cs.least_slots(*size))


def test_the_numbers_in_each_reason_add_up():
    kinds = set()
    for K, F in itertools.product(range(2, 13), range(2, 13)):
        for Z in range(1, F):
            S = cs.least_slots(K, F, Z)
            reason = why_at_least(K, F, Z, S)
            if not (named := re.search(r"\((\d+), (\d+), (\d+)\) PDA", reason)):
                continue
            k, f, z = map(int, named.groups())
            if "some row" in reason:
                kinds.add("row")
                assert (k, f, z) == (math.ceil(K * (F - Z) / F), F - 1, Z) and k + cs.least_slots(k, f, z) >= S
            elif "contains" in reason:
                kinds.add("part")
                assert k <= K and f - z <= F - Z and cs.least_slots(k, f, z) >= S
            else:
                kinds.add("swap")
                assert (k, f, f - z) == (K, S - 1, F - Z) and cs.least_slots(k, f, z) > F
    assert kinds == {"row", "part", "swap"}


def test_worked_values():
    assert three_bounds(6, 12, 8) == (5, 6, 5) and cs.least_slots(6, 12, 8) == 6
    assert cs.least_slots(comb(9, 4), 9, 4) == comb(9, 5)
    assert cs.least_slots(300, comb(300, 100), comb(299, 99)) == comb(300, 101)


@given(model.pdas())
def test_no_array_has_fewer(array):
    pda = cs.PDA(array)
    assert cs.least_slots(pda.K, pda.F, int(pda.stars.max())) <= pda.S


@pytest.mark.parametrize("sizes", [(0, 4, 2), (4, 0, 0), (4, 4, 5), (4, 4, -1), (4, 4.5, 1), (10**9, 10**9, 5)])
def test_bad_sizes(sizes):
    with pytest.raises(cs.InputError):
        cs.least_slots(*sizes)
