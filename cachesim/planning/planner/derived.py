"""The operators, applied to a whole table at once. No result has more than `users` users or `max_F` rows.

The formulas are those of schemes/operators, for columns of numbers. The tests compare every row with its built array.
"""

import numpy as np

from cachesim.indexing import Ints, ranges
from cachesim.planning.planner.table import COLUMNS, SchemeTable, stacked
from cachesim.schemes.operators.conjugate import conjugate
from cachesim.schemes.operators.lift import lift
from cachesim.schemes.operators.product import product
from cachesim.schemes.operators.tensor import tensor


def conjugates(table: SchemeTable, users: int, max_F: int, *, any_base: bool) -> SchemeTable:
    """The conjugates whose users are known to have equal caches. Each array has up to five.

    Without `any_base`, a conjugate with fewer users than its base is left out. Whether it was listed would depend on
    the size of the table, and not only on the conjugate itself.
    """
    bases = table.take((table["S"] > 0) & (table["D"] < table["F"]))
    tables = []
    for roles in ("KSF", "FKS", "FSK", "SKF", "SFK"):
        chosen = bases if any_base else bases.take(bases["K"] <= bases[roles[0]])
        tables.append(_conjugate(chosen, roles, users, max_F))
    return stacked(tables)


def _conjugate(table: SchemeTable, roles: str, users: int, max_F: int) -> SchemeTable:
    column_role, row_role, label_role = list(roles)
    # For each role: whether all columns, all rows, or all labels have equally many labelled cells.
    is_even = {"K": np.ones(len(table), np.bool_), "F": table["even_rows"] > 0, "S": table["regular"] > 0}
    has_no_empty_row = is_even["F"] | (table["used_rows"] > 0)  # a row of stars would give no label
    chosen = is_even[column_role] & has_no_empty_row & (table[column_role] <= users) & (table[row_role] <= max_F)
    bases = table.take(chosen)
    labelled = bases["K"] * bases["D"]
    largest_slot = {"K": bases["D"], "F": np.where(bases["even_rows"], labelled // bases["F"], bases["K"])}
    return bases.derived(
        lambda i: conjugate(bases.make(i), roles),
        K=bases[column_role],
        F=bases[row_role],
        S=bases[label_role],
        D=labelled // bases[column_role],
        regular=labelled // bases[label_role] * is_even[label_role][chosen],
        largest_slot=largest_slot.get(label_role, bases["largest_slot"]),
        even_rows=is_even[row_role][chosen],
    )


def tensors(table: SchemeTable, users: int, max_F: int) -> SchemeTable:
    """The tensor product of each pair of arrays."""
    factors = _as_factors(table.by_users())
    K = factors["K"]
    # Row i pairs with the rows from i on, as far as the product of their users allows.
    own = np.arange(len(K))
    partners = np.maximum(np.searchsorted(K, users // K, side="right") - own, 0)
    first = np.repeat(own, partners)
    second = ranges(own, partners)
    fits = factors["F"][first] <= max_F // factors["F"][second]
    return _tensors_of_pairs(factors, first[fits], factors, second[fits])


def tensors_between(left: SchemeTable, right: SchemeTable, users: int, max_F: int) -> SchemeTable:
    """The tensor product of each array of `left` with each of `right`."""
    right = _as_factors(right)
    fits = (left["K"][:, None] * right["K"] <= users) & (left["F"][:, None] <= max_F // right["F"])
    first, second = np.nonzero(fits)
    return _tensors_of_pairs(left, first, right, second)


def _as_factors(table: SchemeTable) -> SchemeTable:
    return table.take((table["K"] > 1) & (table["D"] > 0) & (table["D"] < table["F"]))


def _tensors_of_pairs(left: SchemeTable, first: Ints, right: SchemeTable, second: Ints) -> SchemeTable:
    """Row i is the product of row `first[i]` of `left` and row `second[i]` of `right`.

    There are hundreds of thousands, so each column is computed in its place.
    """
    values = np.zeros((len(COLUMNS), len(first)), np.int64)
    table = SchemeTable(values, lambda i: tensor(left.make(int(first[i])), right.make(int(second[i]))))
    rules = dict.fromkeys(("K", "F", "D", "S", "regular", "largest_slot", "even_rows"), np.multiply)
    for name, combine in {**rules, "cells": np.maximum, "operators": np.add, "from_search": np.maximum}.items():
        combine(left[name][first], right[name][second], out=table[name])
    np.maximum(table["cells"], table["K"] * table["F"], out=table["cells"])
    table["operators"][:] += 1
    return table


def product_bases(table: SchemeTable, max_F: int) -> SchemeTable:
    """The arrays whose balanced phi is known, and the lifts of the other regular arrays that meet Condition 2."""
    liftable = (table["lam"] == 0) & (table["regular"] >= 2) & (table["even_rows"] > 0)
    bases = table.take(liftable & ((table["regular"] - 1) * table["F"] <= max_F))
    copies = bases["regular"] - 1
    lifts = bases.derived(
        lambda i: lift(bases.make(i)),
        K=bases["K"],
        F=copies * bases["F"],
        D=copies * bases["D"],
        S=bases["regular"] * bases["S"],
        regular=copies,
        largest_slot=copies,
        even_rows=1,
        lam=copies,
    )
    return stacked([table.take(table["lam"] > 0), lifts])


def powers(bases: SchemeTable, users: int, max_F: int) -> SchemeTable:
    """The Cartesian powers with m >= 2 of the arrays that `product_bases` gives."""
    return stacked([_power(bases, m, users, max_F) for m in range(2, max(3, max_F.bit_length()))])


def _power(table: SchemeTable, m: int, users: int, max_F: int) -> SchemeTable:
    period = table["F"] // table["lam"]
    rows = table["lam"] * period.astype(np.float64) ** m  # in floats, since most are far too large
    bases = table.take((period > 1) & (m * table["K"] <= users) & (rows <= max_F))
    growth = (bases["F"] // bases["lam"]) ** (m - 1)
    return bases.derived(
        lambda i: product(bases.make(i), m=m),
        K=m * bases["K"],
        **{name: growth * bases[name] for name in ("F", "D", "S")},
        regular=m * bases["regular"],
        largest_slot=m * bases["largest_slot"],
        even_rows=bases["even_rows"],
    )
