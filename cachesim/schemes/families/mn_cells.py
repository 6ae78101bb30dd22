"""Cells of mn and of its lift at any size. A row is named by the bit mask of the users who cache it."""

from collections.abc import Iterable
from dataclasses import dataclass
from random import Random

from cachesim.pda.cells import Cell


def _mask(users: Iterable[int]) -> int:
    return sum(1 << user for user in users)


def _members(mask: int) -> list[int]:
    return [user for user, bit in enumerate(reversed(bin(mask))) if bit == "1"]


def _with(mask: int, user: int) -> int:
    return mask | (1 << user)


def _without(mask: int, user: int) -> int:
    return mask & ~(1 << user)


@dataclass(frozen=True)
class SubsetCells:
    """A label is a set of t + 1 users. Each of them has it in the row of the other t."""

    K: int
    t: int

    def random_row(self, rng: Random) -> int:
        return _mask(rng.sample(range(self.K), self.t))

    def random_cell(self, rng: Random) -> Cell:
        user, *others = rng.sample(range(self.K), self.t + 1)
        return _mask(others), user

    def is_star(self, row: int, user: int) -> bool:
        return bool((row >> user) & 1)

    def slot(self, row: int, user: int) -> list[Cell]:
        served = _with(row, user)
        return [(_without(served, other), other) for other in _members(served)]

    def search(self, row: int, user: int) -> list[Cell]:
        """Another user has the label only if it caches this row, and then in the row where the two trade places."""
        return [(row - (1 << other) + (1 << user), other) for other in range(self.K) if self.is_star(row, other)]


class LiftedSubsets(SubsetCells):
    """The lift stacks t copies, and a row is named copy * 2^K + mask.

    A label is a set of t + 1 users with one of them left out. In copy c, a user's cell leaves out the member that comes
    c + 1 places after it, round the set. The label's star row is the other t, and its mu is the rank of the one left
    out among the users outside that row.
    """

    @property
    def lam(self) -> int:
        return self.t

    @property
    def radix(self) -> int:
        return 1 << self.K

    def random_cell(self, rng: Random) -> Cell:
        mask, user = super().random_cell(rng)
        copy = rng.randrange(self.t)
        return copy * self.radix + mask, user

    def place(self, row: int, user: int) -> tuple[int, int]:
        copy, mask = divmod(row, self.radix)
        served = _with(mask, user)
        members = _members(served)
        gap = (members.index(user) + copy + 1) % len(members)
        left_out = members[gap]
        mu = left_out - gap  # of the users before it, `gap` are in the star row
        return _without(served, left_out), mu

    def depth(self, row: int) -> int:
        return self.K - self.t

    def cells(self, row: int, mu: int) -> list[Cell]:
        everyone = self.radix - 1
        left_out = _members(everyone & ~row)[mu]
        served = _with(row, left_out)
        members = _members(served)
        gap = members.index(left_out)
        cells = []
        for position, user in enumerate(members):
            if user != left_out:
                copy = (gap - position - 1) % len(members)
                cells.append((copy * self.radix + _without(served, user), user))
        return cells

    def find(self, row: int, mu: int) -> list[Cell]:
        """Only the users of the star row can have the label. Each has it in one copy, which `place` confirms."""
        left_out = [user for user in range(self.K) if not self.is_star(row, user)][mu]
        cells = []
        for user in _members(row):
            mask = row - (1 << user) + (1 << left_out)
            # Its copy is the number of members that lie after it and before the one left out, round the set.
            low, high = sorted((user, left_out))
            between = (mask % (1 << high) >> (low + 1)).bit_count()
            copy = between if user < left_out else self.t - 1 - between
            if self.place(copy * self.radix + mask, user) == (row, mu):
                cells.append((copy * self.radix + mask, user))
        return cells
