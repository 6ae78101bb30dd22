"""The map phi of Condition 1, from labels to star rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cachesim.indexing import Ints, occurrence, offsets


@dataclass(frozen=True, eq=False)
class Phi:
    """The stars repeat `lam` times, every `n` rows, and `rows[s - 1]` (from 0) is a star row of label s."""

    lam: int
    n: int
    rows: Ints

    @cached_property
    def depths(self) -> Ints:
        """|B_j| for each of the n rows."""
        return np.bincount(self.rows, minlength=self.n)

    @property
    def balanced(self) -> bool:
        """Whether every row gets the same number of labels, as Condition 1 asks."""
        return bool(self.depths.min() == self.depths.max())

    @cached_property
    def positions(self) -> Ints:
        """mu for each label, from 0: its place in the B of its row."""
        return occurrence(self.rows)

    def B(self, row: int) -> list[int]:
        """The labels that go to a row, in ascending order."""
        labels, starts = self._lists
        found: list[int] = labels[starts[row] : starts[row + 1]].tolist()
        return found

    @cached_property
    def _lists(self) -> tuple[Ints, Ints]:
        return np.argsort(self.rows, kind="stable") + 1, offsets(self.depths)
