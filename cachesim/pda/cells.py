"""Single cells and slots of arrays that are too large to store.

A row is named by a Python int. For a stored array, and for products of stored arrays, that is its index.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from random import Random
from typing import Protocol

from cachesim.pda.labelled import LabelledArray
from cachesim.pda.phi import Phi

Cell = tuple[int, int]
"""(row, user)"""


class Cells(Protocol):
    def random_cell(self, rng: Random) -> Cell:
        """A labelled cell."""

    def is_star(self, row: int, user: int) -> bool: ...

    def slot(self, row: int, user: int) -> list[Cell]:
        """Every cell with the label of this one."""


class Factor(Protocol):
    """A base with its phi. Its rows are named block * radix + (a name below radix)."""

    @property
    def K(self) -> int: ...
    @property
    def lam(self) -> int: ...
    @property
    def radix(self) -> int: ...
    def random_cell(self, rng: Random) -> Cell: ...
    def is_star(self, row: int, user: int) -> bool: ...

    def random_row(self, rng: Random) -> int:
        """A row of the first block."""

    def place(self, row: int, user: int) -> tuple[int, int]:
        """The l and mu for which this cell holds B_l[mu]."""

    def depth(self, row: int) -> int:
        """|B| of a row."""

    def cells(self, row: int, mu: int) -> list[Cell]:
        """The cells that hold B_row[mu]."""


@dataclass(frozen=True)
class StoredCells:
    array: LabelledArray

    def random_cell(self, rng: Random) -> Cell:
        slots = self.array.slots
        at = rng.randrange(len(slots.rows))
        return int(slots.rows[at]), int(slots.users[at])

    def is_star(self, row: int, user: int) -> bool:
        return not self.array.array[row, user]

    def slot(self, row: int, user: int) -> list[Cell]:
        return self.array.slots.cells(int(self.array.array[row, user]))


class StoredFactor(StoredCells):
    def __init__(self, array: LabelledArray, phi: Phi) -> None:
        super().__init__(array)
        self.phi, self.K, self.lam, self.radix = phi, array.K, phi.lam, phi.n

    def random_row(self, rng: Random) -> int:
        return rng.randrange(self.radix)

    def place(self, row: int, user: int) -> tuple[int, int]:
        label = int(self.array.array[row, user])
        return int(self.phi.rows[label - 1]), int(self.phi.positions[label - 1])

    def depth(self, row: int) -> int:
        return int(self.phi.depths[row])

    def cells(self, row: int, mu: int) -> list[Cell]:
        return self.array.slots.cells(self.phi.B(row)[mu])


class ProductCells:
    """The product's cells from its bases alone. A row is a mixed-radix number, the block on top."""

    def __init__(self, factors: Sequence[Factor]) -> None:
        self.factors = factors
        self.lam = math.lcm(*(factor.lam for factor in factors))
        self.first_users = [0, *accumulate(factor.K for factor in factors)]
        self.weights = list(accumulate((factor.radix for factor in factors), int.__mul__, initial=1))

    def random_cell(self, rng: Random) -> Cell:
        digits = [factor.random_row(rng) for factor in self.factors]
        while True:  # a base that is all stars has no cell to offer
            position = rng.randrange(len(self.factors))
            factor = self.factors[position]
            if factor.depth(factor.random_row(rng)):
                break
        row, user = factor.random_cell(rng)
        block, digits[position] = divmod(row, factor.radix)
        block += factor.lam * rng.randrange(self.lam // factor.lam)
        return self._name([*digits, block]), self.first_users[position] + user

    def is_star(self, row: int, user: int) -> bool:
        position = bisect_right(self.first_users, user) - 1
        factor = self.factors[position]
        return factor.is_star(row // self.weights[position] % factor.radix, user - self.first_users[position])

    def slot(self, row: int, user: int) -> list[Cell]:
        digits = []
        for factor in self.factors:
            row, digit = divmod(row, factor.radix)
            digits.append(digit)
        own = bisect_right(self.first_users, user) - 1
        factor = self.factors[own]
        copy, block = divmod(row, factor.lam)
        digits[own], mu = factor.place(block * factor.radix + digits[own], user - self.first_users[own])
        mu += copy * factor.depth(digits[own])

        name, found = self._name(digits), []
        for factor, digit, weight, first in zip(self.factors, digits, self.weights, self.first_users, strict=False):
            depth = factor.depth(digit)
            if mu >= depth * (self.lam // factor.lam):
                continue
            for base_row, base_user in factor.cells(digit, mu % depth):
                block, f = divmod(base_row, factor.radix)
                block += mu // depth * factor.lam
                found.append((name + (f - digit) * weight + block * self.weights[-1], first + base_user))
        return found

    def _name(self, digits: Sequence[int]) -> int:
        return sum(map(int.__mul__, digits, self.weights))
