import math
from collections import Counter
from fractions import Fraction
from itertools import combinations, product

import model
import pytest

import cachesim as cs
from cachesim.schemes.expression import parse_expression
from cachesim.units import exact, show_count

WORKED = {
    "mn(4,2)": "* * 1 2 / * 1 * 3 / * 2 3 * / 1 * * 4 / 2 * 4 * / 3 4 * *",
    "cyclic(2)": "* * 3 1 / 2 * * 4 / 1 3 * * / * 2 4 *",
    "grouping(2,3,1)": "* 1 2 * 3 4 / 1 * 5 3 * 6 / 2 5 * 4 6 *",
    "partition(2,2)": "* 1 * 2 * 3 / * 4 3 * 2 * / 3 * * 4 1 * / 2 * 1 * * 4",
    "partition_high(3,1)": "* 1 * 2 * * / * * 1 3 * * / 3 * * * 1 * / 2 * * * * 1 / * * 2 * * 3 / * 3 * * 2 *",
    "hypergraph(2,2,1)": "* 1 * 2 / * 3 4 * / 4 * * 3 / 2 * 1 *",
    "hypergraph_high(3,1,1)": "* 1 * / * * 1 / 2 * * / * * 2 / 3 * * / * 3 *",
    "flexible(3,2,1)": "* 1 * * 2 * / * * 3 1 * * / 2 * * * * 3 / * 3 * 2 * * / * * 2 * * 1 / 1 * * * 3 *",
    "flexible_hypergraph(3,2,1,1)": "* 1 * / * * 2 / 3 * * / * 2 * / * * 3 / 1 * *",
    "linear_code(2,1,3)": "* 1 * 2 * 3 / 4 * 3 * 2 * / * 5 * 4 * 6 / 6 * 1 * 5 *",
    "linear_code_high(2,1,3)": "* 1 2 * * * / * * * 1 3 * / * * 3 * * 1 / 3 * * 4 * * / * 4 * * 2 * / 2 * * * * 4",
}


@pytest.mark.parametrize("expression", WORKED)
def test_worked_arrays(expression):
    assert parse_expression(expression, None).pda.array.tolist() == model.parse(WORKED[expression])


def test_mn_is_the_textbook_array():
    for K in range(1, 10):
        for t in range(K + 1):
            assert cs.mn(K, t).pda.array.tolist() == model.mn(K, t)


@pytest.mark.parametrize(("H", "a", "b", "r"), [(5, 3, 2, 1), (7, 3, 3, 1), (6, 1, 3, 0), (6, 5, 4, 3)])
def test_subset_follows_its_rule(H, a, b, r):
    users, rows = ([frozenset(c) for c in combinations(range(H), size)] for size in (a, b))
    keys = [[(A ^ B, A - B) if len(A & B) == r else 0 for A in users] for B in rows]
    assert cs.subset(H, a, b, r).pda.array.tolist() == model.renamed(keys)


@pytest.mark.parametrize(("n", "q", "t"), [(2, 3, 1), (3, 3, 2), (4, 3, 2), (4, 2, 3)])
def test_orthogonal_follows_its_rule(n, q, t):
    letters, seen = range(1, q + 1), Counter()

    def key(f, T, b):
        if any(f[i] == letter for i, letter in zip(T, b, strict=True)):
            return 0
        e = tuple(b[T.index(i)] if i in T else f[i] for i in range(n))
        seen[T, b, e] += 1
        return e, seen[T, b, e]

    rows = [(*f, (sum(f) - 1) % q + 1) for f in product(letters, repeat=n - 1)]
    keys = [[key(f, T, b) for T in combinations(range(n), t) for b in product(letters, repeat=t)] for f in rows]
    assert cs.orthogonal(n, q, t).pda.array.tolist() == model.renamed(keys)


def test_decentralized_follows_its_rule_and_nears_its_limit():
    array, seen, keys = cs.decentralized(5, "2/5", 100, seed=4).pda.array.tolist(), Counter(), []
    for row in array:
        T = frozenset(k for k in range(5) if not row[k])
        keys.append([0 if k in T else (T | {k}, seen[T]) for k in range(5)])
        seen[T] += 1
    assert array == model.renamed(keys)
    assert 1.383 < cs.decentralized(5, 0.4, 10_000).load < 1.45
    with pytest.raises(cs.InputError, match="whole"):
        cs.decentralized(5, "1/3", 100)


def test_parameters_are_exact_at_any_size():
    assert cs.mn(34, 15).F == 1855967520
    assert cs.mn(70, 30).F == 55347740058143507128
    assert (math.comb(20000, 10000), math.comb(30001, 78)) == (cs.mn(20000, 10000).F, cs.mn(30001, 77).S)
    assert len(exact(cs.mn(20000, 10000).F)) == 6019
    huge = cs.scheme_c(q=11, z=5, m=713)
    assert (huge.K, huge.F, huge.load, huge.gain) == (7843, 5 * 462**713, Fraction(6, 5), 3565)
    assert show_count(huge.F) == "2^6313.6"
    assert math.comb(100, 41) - math.comb(50, 41) == cs.restrict(cs.mn(100, 40), 50).S


@pytest.mark.parametrize(
    "expression", ["mn(1000000000, 500000000)", "partition(3, 1000000000000)", "scheme_b(2, 1000000000000)"]
)
def test_absurd_sizes_are_refused(expression):
    with pytest.raises(cs.LimitError, match="exact values stop"):
        parse_expression(expression, None)


def test_limits_come_before_building():
    with pytest.raises(cs.LimitError, match="1855967520 x 34"):
        _ = cs.mn(34, 15).pda
    with cs.use_limits(max_cells=23), pytest.raises(cs.LimitError, match="24 cells"):
        _ = cs.mn(4, 2).pda
    with cs.use_limits(max_cells=24):
        assert cs.mn(4, 2).pda.F == 6


@pytest.mark.parametrize(
    ("expression", "message"),
    [("mn(5, 7)", "mn needs 0 <= t <= K and K >= 1, got K=5, t=7"), ("mn(5, -1)", "t=-1"), ("mn(5)", "missing"),
     ("mn(4.5, 2)", "whole number"), ("mn(True, 1)", "whole number"), ("mn(4, 2, z=1)", "unexpected"),
     ("nm(4, 2)", "unknown family"), ("mn", "needs its parameters"), ("mn(4, 2", "cannot read"),
     ("__import__('os').getcwd()", "is not a scheme"), ("mn(2**70, 1)", "is not a scheme"), ("7", "expected a scheme"),
     ("lift(3)", "expected a scheme"), ("product()", "at least one"), ("mn(K=4, K=4, t=1)", "twice|repeated"),
     ("lift(" * 40 + "mn(2,1)" + ")" * 40, "nest"), ("(" * 5000, "cannot read"), ("mn(4,\0 2)", "cannot read"),
     ("restrict(mn(4, 2), 5)", "K <= 4"), ("lift(mn(4, 0))", "g >= 2"), ("lift(restrict(mn(5, 2), 3))", "not regular"),
     ("share(mn(4,1), mn(5,2), 0.3)", "same K"), ("share(mn(4,1), mn(4,2), 0.6)", "from 1/4 to 1/2"),
     ("share(mn(4,1), mn(4,2), 1/0)", "ratio"), ("lift(share(mn(4,1), mn(4,2), 3/8))", "one array")],
)  # fmt: skip
def test_bad_expressions(expression, message):
    with pytest.raises(cs.InputError, match=message):
        parse_expression(expression, None)


def test_memory_sharing():
    scheme = cs.share(cs.mn(4, 1), cs.mn(4, 2), memory="3/8")
    assert (scheme.F, scheme.load, scheme.memory_ratio) == (10, Fraction(26, 24), Fraction(3, 8))
    assert model.counts(scheme.pda.array.tolist())[:4] == (4, 24, [9] * 4, 26)
    for spelling in ("3/8", "0.375", "'37.5%'"):
        assert parse_expression(f"share(mn(4,1), mn(4,2), memory={spelling})", None) == scheme


@pytest.mark.parametrize(
    "expression",
    ["share(mn(4,3), cyclic(2), 0.6)", "share(mn(3,0), mn(3,3), 1/3)", "share(mn(3,1), mn(3,2), 1/3)",
     "share(share(mn(3,0), mn(3,1), 1/6), mn(3,2), 1/2)", "group(share(mn(3,1), mn(3,2), 1/2), 2)",
     "restrict(share(mn(4,1), mn(4,2), 0.3), 2)", "apart(mn(3,1), share(mn(4,1), mn(4,2), 3/8), cyclic(2))",
     "restrict(group(apart(mn(3,1), mn(2,1)), 2), 7)", "share(apart(mn(2,1), mn(4,2)), mn(6,4), 0.6)"],
)  # fmt: skip
def test_schemes_of_several_arrays_meet_their_formulas(expression):
    scheme = parse_expression(expression, None)
    K, F, stars, S, _ = model.counts(scheme.pda.array.tolist())
    assert (K, Fraction(S, F)) == (scheme.K, scheme.load)
    assert stars == [group.memory_ratio * F for group in scheme.groups for _ in range(group.users)]
    report = cs.run(scheme, cs.Library.random(5, 2 * F))
    assert report.ok and report.sent_bytes == 2 * S and report.cache_bytes == tuple(10 * Z for Z in stars)
    assert cs.run(scheme, cs.Library.from_bytes(model.random_files([0, 1, 997])), prune=True).ok
