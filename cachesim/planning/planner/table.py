"""A table of many arrays, with only their parameters. A `Scheme` is made only for the few that are chosen."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from cachesim.indexing import Bools, Ints
from cachesim.limits import BYTES_PER_CELL
from cachesim.schemes.scheme import Scheme

MAX_COUNT = 1 << 40
"""The most rows or cells of an array in a table. Tables count in 64 bits, whatever the limits allow."""

COLUMNS = (
    "K",
    "F",
    "D",  # F - Z: the labelled cells of a column
    "S",
    "regular",  # g, if every label is known to occur g times; else 0
    "largest_slot",  # no label occurs more often
    "even_rows",  # 1 if Condition 2 is known to hold
    "used_rows",  # 1 if the rows may be uneven, but each is known to have a label
    "lam",  # lambda, if a balanced phi is known; else 0
    "cells",  # of the largest array that must be built; more if its builder needs extra memory
    "operators",  # how many its expression has; of two equal arrays, the one with fewer is chosen
    "from_search",  # 1 if it is a stored array, or is made from one
)


@dataclass(frozen=True)
class SchemeTable:
    """A row for each array. `make(i)` returns the scheme of row i."""

    values: Ints
    """[column, row], because the planner works on whole columns."""
    make: Callable[[int], Scheme]

    @staticmethod
    def of(make: Callable[[int], Scheme], **columns: Ints | Bools | int) -> "SchemeTable":
        """A table from its columns. Those that are left out are 0."""
        table = SchemeTable(np.zeros((len(COLUMNS), np.size(columns["F"])), np.int64), make)
        for name, values in columns.items():
            table[name][:] = values
        return table

    @staticmethod
    def from_rows(rows: Sequence[tuple[int, ...]], make: Callable[[int], Scheme]) -> "SchemeTable":
        """A table from what `row_of` returns."""
        return SchemeTable(np.array(rows, np.int64).reshape(-1, len(COLUMNS)).T.copy(), make)

    def derived(self, make: Callable[[int], Scheme], **columns: Ints | Bools | int) -> "SchemeTable":
        """What one operator makes of each row. `columns` are the parameters of the results, with at least K and F."""
        table = SchemeTable.of(make, **columns, operators=self["operators"] + 1, from_search=self["from_search"])
        np.maximum(self["cells"], table["K"] * table["F"], out=table["cells"])
        return table

    def __len__(self) -> int:
        return len(self["F"])

    def __getitem__(self, column: str) -> Ints:
        values: Ints = self.values[COLUMNS.index(column)]
        return values

    def take(self, chosen: Ints | Bools) -> "SchemeTable":
        """The rows with these numbers, or those of a mask."""
        numbers = np.arange(len(self))[chosen]
        return SchemeTable(self.values.take(numbers, axis=1), lambda i: self.make(int(numbers[i])))

    def by_users(self) -> "SchemeTable":
        return self.take(np.argsort(self["K"], kind="stable"))


def row_of(scheme: Scheme) -> tuple[int, ...]:
    """A family's member as a row, in the order of `COLUMNS`."""
    K, Z, _ = scheme.groups[0]
    known = scheme.shortcuts
    phi = known.get("phi")
    lam = phi.lam if phi and phi.balanced else 0
    cells = K * scheme.F * max(known.get("bytes_per_cell", 0), BYTES_PER_CELL) // BYTES_PER_CELL
    regular = known.get("regular") or 0
    largest_slot = regular or known.get("largest_slot", K)
    even_rows = known.get("even_rows", False)
    return K, scheme.F, scheme.F - Z, scheme.S, regular, largest_slot, even_rows, 0, lam, cells, 0, 0


def stacked(tables: Sequence[SchemeTable]) -> SchemeTable:
    """The rows of all the tables, in order."""
    starts = [0, *accumulate(map(len, tables))]

    def make(i: int) -> Scheme:
        which = bisect_right(starts, i) - 1
        return tables[which].make(i - starts[which])

    return SchemeTable(np.concatenate([table.values for table in tables], axis=1), make)
