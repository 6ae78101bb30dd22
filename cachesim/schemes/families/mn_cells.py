"""Cells of mn and of its lift at any size. A row is named by the bit mask of the users who cache it."""

from dataclasses import dataclass
from random import Random

from cachesim.pda.cells import Cell


def _members(mask: int) -> list[int]:
    return [user for user, bit in enumerate(reversed(bin(mask))) if bit == "1"]


@dataclass(frozen=True)
class SubsetCells:
    K: int
    t: int

    def random_row(self, rng: Random) -> int:
        return sum(1 << user for user in rng.sample(range(self.K), self.t))

    def random_cell(self, rng: Random) -> Cell:
        user, *others = rng.sample(range(self.K), self.t + 1)
        return sum(1 << other for other in others), user

    def is_star(self, row: int, user: int) -> bool:
        return bool(row >> user & 1)

    def slot(self, row: int, user: int) -> list[Cell]:
        served = row | 1 << user
        return [(served ^ 1 << other, other) for other in _members(served)]


class LiftedSubsets(SubsetCells):
    """A label of the lift is a set of t + 1 users with one of them left out.

    Its star row is the other t, and its mu is the rank of the one left out among the users outside that row.
    """

    @property
    def lam(self) -> int:
        return self.t

    @property
    def radix(self) -> int:
        return 1 << self.K

    def random_cell(self, rng: Random) -> Cell:
        row, user = super().random_cell(rng)
        return rng.randrange(self.t) << self.K | row, user

    def place(self, row: int, user: int) -> tuple[int, int]:
        copy, served = row >> self.K, row % self.radix | 1 << user
        users = _members(served)
        left_out = users[(users.index(user) + copy + 1) % len(users)]
        return served ^ 1 << left_out, left_out - users.index(left_out)

    def depth(self, row: int) -> int:
        return self.K - self.t

    def cells(self, row: int, mu: int) -> list[Cell]:
        left_out = _members(self.radix - 1 ^ row)[mu]
        served = row | 1 << left_out
        users = _members(served)
        gap = users.index(left_out)
        return [
            ((gap - 1 - eta) % len(users) << self.K | served ^ 1 << user, user)
            for eta, user in enumerate(users)
            if eta != gap
        ]
