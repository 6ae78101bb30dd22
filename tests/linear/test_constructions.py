"""The four constructions, against their formulas."""

import random
from fractions import Fraction
from itertools import product
from math import comb

import model
import pytest

import cachesim as cs


def proved(scheme, N=None):
    verdict = cs.check(scheme, N=N)
    assert verdict.decodable and verdict.complete
    assert (verdict.memory_ratio, verdict.load) == (scheme.memory_ratio, scheme.load)
    return verdict


@pytest.mark.parametrize(("N", "K"), [(N, K) for K in range(1, 6) for N in range(1, min(K, 4) + 1)])
def test_small_cache(N, K):
    verdict = proved(cs.small_cache(N, K))
    assert (verdict.memory, verdict.load) == (Fraction(1, K), N - Fraction(N, K))
    assert verdict.load == verdict.bounds.cut_set


@pytest.mark.parametrize(("K", "A", "t"), [(3, 2, 1), (4, 3, 1), (4, 3, 2), (5, 4, 2), (6, 4, 2), (3, 3, 3), (4, 1, 1)])
def test_hotplug(K, A, t):
    verdict = proved(cs.hotplug(K, A, t), N=2)
    assert (verdict.memory_ratio, verdict.load) == (Fraction(comb(K - 1, t - 1), comb(A, t)), Fraction(A - t, t + 1))
    assert verdict.demands_checked == sum(comb(K, askers) * 2**askers for askers in range(1, A + 1))
    assert verdict.bounds.uncoded_worst == cs.bounds(A, verdict.memory_ratio, 2).uncoded_worst


def least_useless_stars(array):
    slots = model.cells_by_label(array).values()
    needed = {(j, k) for cells in slots for (j, _), (_, k) in product(cells, repeat=2)}
    return min(sum(not row[k] and (j, k) not in needed for j, row in enumerate(array)) for k in range(len(array[0])))


def test_mds_and_secure_of_random_arrays():
    found = set()
    for seed in range(30):
        array = model.random_pda(random.Random(seed), 4 + seed % 5, 2 + seed % 3)
        F, S, x = len(array), len(model.cells_by_label(array)), least_useless_stars(array)
        Z = max(column.count(0) for column in zip(*array, strict=True))
        assert cs.check(array).useless_stars == x
        coded, keyed = proved(cs.mds(cs.PDA(array)), N=2), proved(cs.secure(cs.PDA(array), 2))
        assert (coded.F, coded.memory_ratio, coded.load) == (F - x, Fraction(Z - x, F - x), Fraction(S, F - x))
        assert (keyed.memory, keyed.load) == (1 + Fraction(Z, F), Fraction(S, F))
        assert keyed.secure and not coded.secure
        found.add(x)
    assert found >= {0, 1, 2}


def test_compare_lists_mds_where_no_array_does_as_well():
    rows = [equals[0].scheme for equals in cs.compare(15, "1/4", max_F=20).unbeaten()]
    best = min(rows, key=lambda scheme: scheme.load)
    assert best.expression.startswith("mds(") and best.load <= Fraction(15, 4)
    assert cs.run(best, cs.Library.random(15, best.F)).measured_load == best.load


@pytest.mark.parametrize(
    "expression", ["small_cache(3, 4)", "hotplug(4, 3, 2)", "mds(nhsdp(4, (1,)))", "secure(mn(4, 2), 3)"]
)
def test_uneven_files_and_idle_users(expression):
    files = model.random_files([301, 0, 7])
    library = cs.Library.from_bytes(files)
    caches, server = cs.place(expression, library), cs.Server(expression, library)
    for demand in product([None, 0, 1, 2], [None, 0, 2], [1, 2], [None]):
        broadcast = server.deliver(demand)
        assert all(
            n is None or cs.decode(cache, broadcast) == files[n] for cache, n in zip(caches, demand, strict=True)
        )


def test_keys_hide_the_slots():
    library = cs.Library.from_bytes([bytes(3000)] * 2)
    broadcast = cs.Server(cs.secure(cs.mn(3, 1), 2), library).deliver([0, 1, 1])
    slots = {broadcast.slot(label) for label in (1, 2, 3)}
    assert len(slots) == 3 and all(len(set(slot)) > 200 for slot in slots)


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("small_cache(4, 3)", "N <= K"),
        ("small_cache(100, 100)", "N x F may be at most 4096"),
        ("hotplug(24, 23, 2)", "276 packets"),
        ("hotplug(9, 3, 2)", "M/N"),
        ("mds(mn(3, 3))", "only stars"),
        ("mds(small_cache(2, 2))", "linear scheme"),
    ],
)
def test_refusals(expression, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.check(expression)


@pytest.mark.parametrize(("N", "K"), [(1, 4096), (2, 2048)])
def test_a_check_that_would_take_hours_is_refused(N, K):
    with pytest.raises(cs.LimitError, match="steps of Gaussian elimination"):
        cs.check(cs.small_cache(N, K))


def test_the_limit_on_a_check_follows_the_limit_on_cells():
    with cs.use_limits(max_cells=100), pytest.raises(cs.LimitError, match="--max-cells"):
        cs.check(cs.small_cache(1, 40))
    with cs.use_limits(max_cells=10_000):
        assert cs.check(cs.small_cache(1, 40))
