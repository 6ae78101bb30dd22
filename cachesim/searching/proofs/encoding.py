"""The question "is there an array with at most S labels?" as a formula.

`x[k, f, s]` says that user k has label s in row f. `cell[k, f]`, `uses[k, s]` and `meets[f, s]` are its projections.
Every line of `x` has at most one true variable. C3 says that the three projections together imply `x[k, f, s]`.

Users, rows and labels can be renumbered, so the formula asks for only some of the numberings. Take the matrix
[cell | uses], with a line for each user, and read it line after line as one binary number. In the numbering that makes
this number largest, the lines are in non-increasing lexicographic order, and so are the columns of `cell` and those of
`uses`: otherwise one swap would make it larger. A further order is not safe without such an argument.
"""

from typing import NamedTuple

import numpy as np

from cachesim.errors import LimitError
from cachesim.indexing import Bools, Ints
from cachesim.limits import check_memory
from cachesim.pda.numbering import close_gaps
from cachesim.searching.goal import Goal
from cachesim.searching.proofs.degrees import degree_sequences
from cachesim.searching.proofs.formula import Formula
from cachesim.theory.slot_table import SlotTable
from cachesim.units import show_count

MAX_CLAUSES = 1 << 22
_BYTES_PER_CLAUSE = 250
"""For a question and its conjugate, in NumPy and in the solver."""


class Question(NamedTuple):
    formula: Formula
    x: Ints

    def array(self, is_true: Bools) -> Ints:
        """The array of a solution, which gives a value for each variable."""
        labels = is_true[self.x] @ np.arange(1, self.x.shape[2] + 1)
        return close_gaps(labels.T)[0]


def check_question(goal: Goal, S: int) -> None:
    """Refuse a formula that is too large. Most of its clauses are for the pairs in the lines of `x`."""
    clauses = goal.K * goal.F * S * (goal.K + goal.F + S + 5) // 2
    if clauses > MAX_CLAUSES:
        raise LimitError(
            f"this is too large for a SAT solver: K={goal.K}, F={goal.F} and S={show_count(S)} need about "
            f"{show_count(clauses)} clauses, and the limit is {MAX_CLAUSES}"
        )
    check_memory(clauses * _BYTES_PER_CLAUSE, "the question for the SAT solver")


def encode_conjugate(goal: Goal, S: int, table: SlotTable) -> Question:
    """The same question with rows and labels swapped. Either of the two may be far easier. S is at least F - Z."""
    formula, x = encode(Goal(goal.K, S, S - (goal.F - goal.Z)), goal.F, table)
    return Question(formula, x.transpose(0, 2, 1))


def encode(goal: Goal, S: int, table: SlotTable | None = None) -> Question:
    """With a `table`, the formula also has what its bounds say about degrees. It then relies on those bounds."""
    formula = Formula()
    x = formula.new(goal.K, goal.F, S)
    cells = goal.column_cells
    D = int(cells.max())
    if S < D:
        formula.add_any(np.zeros(0, np.int32))
        return Question(formula, x)

    cell = formula.project(x)
    uses = formula.project(x.transpose(0, 2, 1))
    meets = formula.project(x.transpose(1, 2, 0))
    formula.add(-cell[:, :, None], -uses[:, None, :], -meets, x)
    users = np.arange(goal.K)
    for lines in (cell, uses):
        at_least = formula.count(lines, D)
        formula.add(at_least[users, cells])
        formula.add(-at_least[users, cells + 1])

    if goal.to_label is not None:  # only the labels can be renumbered
        formula.add(np.where(goal.to_label.T, cell, -cell))
        formula.order(uses.T)
        return Question(formula, x)
    formula.order(np.hstack([cell, uses]))
    if table is None:
        formula.order(cell.T)
        formula.order(uses.T)
        return Question(formula, x)

    row_degree = _order_by_degree(formula, cell.T, degree_sequences(goal.K, goal.F, D, S, table))
    label_degree = _order_by_degree(formula, uses.T, degree_sequences(goal.K, S, D, goal.F, table))
    # By C3, a row and a label that meet have only that one user in common. So their degrees add up to K + 1 or less.
    n = np.arange(2, goal.K + 1)
    formula.add(-meets[:, :, None], -row_degree[:, None, n], -label_degree[None, :, goal.K + 2 - n])
    return Question(formula, x)


def _order_by_degree(formula: Formula, lines: Ints, sequences: list[tuple[int, ...]] | None) -> Ints:
    """Order the rows, or the labels, by falling degree. The degrees are one of `sequences`, if those are given.

    The lexicographic order then holds only among equal degrees. That is safe: renumbering the users, or rows of one
    degree, keeps the degrees in order, so the argument at the top of this file applies to those renumberings.
    Returns [line, n], which says that the degree is n or more.
    """
    at_least = formula.count(lines, lines.shape[1])
    formula.add(at_least[:-1], -at_least[1:])
    formula.order(np.hstack([at_least[:, 1:-1], lines]))
    if sequences is None:
        return at_least

    degrees = np.array(sequences, np.int64).reshape(-1, len(lines))  # [sequence, line]
    chosen = formula.new(len(degrees))
    formula.add_any(chosen)
    line = np.arange(len(lines))
    formula.add(-chosen[:, None], at_least[line, degrees])
    formula.add(-chosen[:, None], -at_least[line, degrees + 1])
    # The converse lets the solver see at once that no sequence is left for some degree.
    for line_degrees, literals in zip(degrees.T, at_least, strict=True):
        for n in range(len(literals) - 1):
            formula.add_any(np.r_[-literals[n], literals[n + 1], chosen[line_degrees == n]])
    return at_least
