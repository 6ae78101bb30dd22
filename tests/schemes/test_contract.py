"""What every registered family promises. A new family is tested here with no further work."""

import csv
import pickle
from fractions import Fraction
from itertools import product
from pathlib import Path

import model
import pytest
from grids import is_searched, members

import cachesim as cs
from cachesim.schemes.expression import parse_expression
from cachesim.schemes.query import Query
from cachesim.schemes.registry import REGISTRY, families


def assert_contract(scheme):
    array = scheme.pda.array.tolist()
    K, F, stars, S, frequencies = model.counts(array)
    assert (K, F, S) == (scheme.K, scheme.F, scheme.S)
    assert (stars[0] if len(set(stars)) == 1 else tuple(stars)) == scheme.Z
    assert (scheme.load, scheme.memory_ratio) == (Fraction(S, F), Fraction(sum(stars), K * F))
    assert scheme.gain == (Fraction(K * F - sum(stars), S) if S else None)
    if scheme.shortcuts.get("regular"):
        assert frequencies == {scheme.shortcuts["regular"]}
    if scheme.shortcuts.get("even_rows"):
        assert len({row.count(0) for row in array}) == 1
    first_users = sorted(min(k for _, k in cells) for cells in model.cells_by_label(array).values())
    for users in range(1, min(K, 40) + 1):
        assert scheme.kept_slots(users) in (None, sum(k < users for k in first_users))
    holders = ([k for _, k in cells] for cells in model.cells_by_label(array).values())
    assert sorted(scheme.label_spans.T.tolist()) == sorted([min(users), max(users)] for users in holders)
    report = cs.run(scheme, cs.Library.random(K, 3 * F))
    assert (report.decoded, report.slots_sent, report.sent_bytes) == (K, S, 3 * S)


@pytest.mark.parametrize("name", families())
def test_every_family_on_a_grid(name):
    small = [scheme for _, scheme in members(name, 7) if scheme.F * scheme.K <= 6000 and scheme.K <= 80]
    assert len(small) >= 6
    for scheme in small[:: len(small) // 30 + 1]:
        assert_contract(scheme)
        assert isinstance(scheme.Z, int)
        assert parse_expression(scheme.expression, None) == scheme == pickle.loads(pickle.dumps(scheme))


@pytest.mark.parametrize("name", families())
def test_a_family_lists_exactly_the_parameters_for_k_users(name):
    found = [(parameters, scheme) for parameters, scheme in members(name, 12) if is_searched(name, parameters)]
    for K, max_F in product(range(1, 13), (None, 20)):
        expected = {scheme for _, scheme in found if scheme.K == K and (max_F or scheme.F) >= scheme.F}
        reached = list(REGISTRY[name].schemes(Query(K, max_F)))
        assert set(reached) == expected and len(reached) == len(expected)


@pytest.mark.parametrize("name", [family.name for family in cs.families()])
def test_every_example_runs_and_every_name_is_public(name):
    scheme = parse_expression(REGISTRY[name].example, None)
    assert cs.run(scheme, cs.Library.random(3, 1000)).ok
    assert getattr(cs, name) is REGISTRY[name].make


with (Path(__file__).parent / "baselines.csv").open() as table:
    BASELINES = list(csv.DictReader(table))


@pytest.mark.parametrize("row", BASELINES, ids=lambda row: f"{row['family']}({row['parameters']})")
def test_counted_values(row):
    scheme = parse_expression(f"{row['family'].replace('-', '_')}({row['parameters'].replace(';', ',')})", None)
    for made in (scheme, cs.PDA(scheme.pda.array)):
        assert [made.K, made.F, made.Z, made.S, made.gain] == [int(row[key]) for key in ("K", "F", "Z", "S", "gain")]
    assert scheme.pda.regular == scheme.gain


@pytest.mark.parametrize(
    "expression",
    ["group(cyclic(3), 3)", "group(product(cyclic(1), cyclic(2)), 2)", "restrict(mn(7, 2), 3)",
     "restrict(partition_high(3, 2), 1)", "restrict(group(mn(4, 1), 3), 9)", "restrict(scheme_b(2, 3), 5)",
     "restrict(product(cyclic(2), lift(mn(3, 1))), 5)", "lift(flexible(3, 2, 2))", "lift(lift(mn(4, 2)))",
     "product(product(cyclic(2), m=2), m=2)", "product(group(cyclic(2), 2), restrict(lift(mn(4, 2)), 2))",
     "product(mn(3, 3), cyclic(2))", "product(mn(2, 2), m=3)", "product(uncoded(3, 1), m=2)",
     "decentralized(5, '2/5', 40)", "decentralized(70, 0.5, 4, seed=3)", "decentralized(3, 0, 2)",
     "decentralized(3, 1, 2)", "conjugate(orthogonal(3, 2, 1), 'FKS')", "conjugate(subset(4, 2, 2, 1), 'KSF')",
     "conjugate(restrict(mn(5, 2), 3), 'SFK')", "conjugate(mn(3, 3), 'FKS')", "tensor(mn(4, 1), mn(5, 1))",
     "tensor(product(cyclic(1), cyclic(2)), uncoded(2, 1))", "widen(cyclic(2), 6)", "widen(mn(3, 1), 9)",
     "product(tensor(cyclic(2), mn(3, 1)), m=2)", "product(lift(disjoint(4, 2, 1)), m=2)"],
)  # fmt: skip
def test_operators(expression):
    assert_contract(parse_expression(expression, None))
