"""The planner's formulas for whole tables, against the built arrays. No row is filtered out first."""

import re

import numpy as np
import pytest

import cachesim as cs
from cachesim.planning.planner import derived, stretch
from cachesim.planning.planner.collected import collected
from cachesim.planning.planner.table import COLUMNS, SchemeTable, row_of, stacked
from cachesim.schemes.operators.restrict import resized

USERS, ROWS = 200, 500
OPERATOR = re.compile(r"\b(conjugate|tensor|lift|product|group|widen|restrict)\(")


def by_name(row):
    return dict(zip(COLUMNS, row, strict=True))


def bases():
    """Regular and irregular arrays, with even and uneven rows, with and without phi, and some stored ones."""
    members = [cs.mn(4, 1), cs.mn(4, 2), cs.mn(5, 3), cs.cyclic(2), cs.cyclic(3), cs.partition(3, 1), cs.uncoded(3, 1)]
    members += [cs.scheme_c(3, 2, 1), cs.orthogonal(3, 2, 2)]
    stored = collected(9, 7)
    families = SchemeTable.from_rows([row_of(scheme) for scheme in members], members.__getitem__)
    return stacked([families, stored.take(np.arange(0, len(stored), 5))])


TABLES = {
    "bases": lambda table: table,
    "conjugates": lambda table: derived.conjugates(table, USERS, ROWS, any_base=True),
    "tensors": lambda table: derived.tensors(table, 40, 30),
    "tensors_between": lambda table: derived.tensors_between(table, table.take([0, 3]), USERS, ROWS),
    "lifts": lambda table: derived.product_bases(table, ROWS),
    "powers": lambda table: derived.powers(derived.product_bases(table, ROWS), USERS, ROWS),
}


@pytest.mark.parametrize("name", TABLES)
def test_every_row_describes_its_built_array(name):
    table = TABLES[name](bases())
    assert len(table) >= 10
    for number, row in enumerate(map(by_name, table.values.T)):
        scheme = table.make(number)
        array = scheme.pda.array
        F, K = array.shape
        slot_sizes = np.bincount(array.ravel())[1:]
        row_cells = np.count_nonzero(array, axis=1)
        assert (row["K"], row["F"], row["S"]) == (K, F, len(slot_sizes)), scheme
        assert {row["D"]} == set(np.count_nonzero(array, axis=0)), scheme
        assert row["largest_slot"] >= slot_sizes.max() and row["cells"] >= K * F, scheme
        assert not row["regular"] or {row["regular"]} == set(slot_sizes), scheme
        assert not row["even_rows"] or len(set(row_cells)) == 1, scheme
        assert row["used_rows"] in (0, row_cells.all()), scheme
        assert row["operators"] == len(OPERATOR.findall(scheme.expression)), scheme
        assert row["from_search"] == ("found" in scheme.expression), scheme
        # What the operator knows, the table must know too. Otherwise the planner would miss the array's products.
        known = by_name(row_of(scheme))
        assert all(row[column] == known[column] for column in ("regular", "even_rows", "lam")), scheme
        if row["lam"]:
            assert cs.condition1(cs.PDA(array)).lam % row["lam"] == 0, scheme


@pytest.mark.parametrize("K", [7, 10, 13])
@pytest.mark.parametrize("stretched", [stretch._by_copies, stretch._by_widening])
def test_the_slots_for_K_users_lie_within_their_bounds(stretched, K):
    table, least = stretched(bases(), K, ROWS)
    assert len(table) >= 10
    for number, row in enumerate(map(by_name, table.values.T)):
        untrimmed = table.make(number)
        scheme = resized(untrimmed, K)
        array = scheme.pda.array
        assert array.shape == (row["F"], K) and {row["D"]} == set(np.count_nonzero(array, axis=0)), scheme
        assert row["cells"] >= untrimmed.K * untrimmed.F, scheme
        assert row["operators"] == len(OPERATOR.findall(scheme.expression)), scheme
        assert array.max() <= row["S"] <= untrimmed.S and row["K"] in (0, untrimmed.K), scheme
        assert least[number] <= array.max() or "found" in scheme.expression, scheme  # those are assumed to keep all
