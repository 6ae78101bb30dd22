"""Formulas in conjunctive normal form, built from whole arrays of literals at a time."""

from collections.abc import Iterator

import numpy as np

from cachesim.indexing import Ints

TRUE = 1
"""A variable that is always true, so that the ends of a chain need no clauses of their own."""
_CLAUSES_AT_ONCE = 1 << 16


class Formula:
    """Variables count from 1, and -v is the negation of v, as in DIMACS."""

    def __init__(self) -> None:
        self.variables = TRUE
        self.blocks: list[Ints] = [np.array([[TRUE]])]

    def __len__(self) -> int:
        return sum(map(len, self.blocks))

    def new(self, *shape: int) -> Ints:
        first = self.variables + 1
        self.variables += int(np.prod(shape))
        return np.arange(first, self.variables + 1, dtype=np.int32).reshape(shape)

    def add(self, *literals: Ints | int) -> None:
        """Broadcast the arguments together. At each place, one of them is true."""
        self.add_any(np.stack(np.broadcast_arrays(*literals), axis=-1))

    def add_any(self, lines: Ints) -> None:
        """In each line along the last axis, some literal is true."""
        clauses = lines.reshape(int(np.prod(lines.shape[:-1])), lines.shape[-1])
        self.blocks.append(clauses[(clauses != TRUE).all(axis=1)])

    def clauses(self) -> Iterator[list[int]]:
        for block in self.blocks:
            for start in range(0, len(block), _CLAUSES_AT_ONCE):
                yield from block[start : start + _CLAUSES_AT_ONCE].tolist()

    def dimacs(self) -> Iterator[str]:
        yield f"p cnf {self.variables} {len(self)}\n"
        for clause in self.clauses():
            yield " ".join(map(str, [*clause, "0\n"]))

    def project(self, lines: Ints) -> Ints:
        """At most one literal of each line is true. The result says whether one is."""
        has_one = self.new(*lines.shape[:-1])
        first, second = np.triu_indices(lines.shape[-1], 1)
        self.add(-lines[..., first], -lines[..., second])
        self.add(-lines, has_one[..., None])
        self.add_any(np.concatenate([-has_one[..., None], lines], axis=-1))
        return has_one

    def count(self, lines: Ints, most: int) -> Ints:
        """[line, j] is true exactly if j or more literals of the line are true, for j from 0 to `most` + 1."""
        always = np.full((len(lines), 1), TRUE)
        before = np.hstack([always, np.full((len(lines), most + 1), -TRUE)])
        for seen, literal in enumerate(lines.T[:, :, None], 1):
            reach = min(seen, most + 1)
            now = self.new(len(lines), reach)
            had_enough = before[:, 1 : reach + 1]
            had_one_less = before[:, :reach]
            self.add(-had_enough, now)
            self.add(-had_one_less, -literal, now)
            self.add(-now, had_enough, literal)
            self.add(-now, had_one_less)
            before = np.hstack([always, now, before[:, reach + 1 :]])
        return before

    def order(self, lines: Ints) -> None:
        """The lines are in non-increasing lexicographic order, read from the first index. Ties are allowed."""
        upper = lines[:-1]
        lower = lines[1:]
        tied = np.hstack([np.full((len(upper), 1), TRUE), self.new(*upper.shape)])  # [pair, places that are equal]
        self.add(-tied[:, :-1], upper, -lower)
        self.add(-tied[:, :-1], upper, tied[:, 1:])
        self.add(-tied[:, :-1], -lower, tied[:, 1:])
