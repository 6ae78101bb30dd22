"""Try to refute the stored facts, by methods that share no code with the encoding or the bounds that proved them.

    python tools/refute.py

Each method says "no array", which confirms a fact, or "an array", which refutes it, or it gives up.
The facts that were confirmed are copied to tools/confirmed.txt, and the next run skips them unless it has `--all`.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction
from functools import cache
from pathlib import Path

import click
import numpy as np
from pysat.card import CardEnc
from pysat.formula import IDPool
from pysat.solvers import Solver
from scipy import optimize, sparse

from cachesim.searching.anneal import Attempt, cool
from cachesim.searching.goal import Goal

FACTS = Path(__file__).parent.parent / "cachesim/schemes/collection/facts.txt"
CONFIRMED = Path(__file__).with_name("confirmed.txt")
MOST_USERS_BY_SUBSETS = 7


def by_annealing(K: int, F: int, D: int, S: int, effort: float) -> bool | None:
    """This can only refute."""
    attempts = (Attempt(Goal(K, F, F - D), S, None, int(500_000 * effort), (seed,)) for seed in range(2))
    return any(cool(attempt).array is not None for attempt in attempts) or None


def by_subsets(K: int, F: int, D: int, S: int, effort: float) -> bool | None:
    """An integer program, with no order on anything and no bounds. HiGHS solves it in floating point.

    A row or a label is only the set of users who have it. By C3, user k may pair a row with a label exactly if their
    sets have just k in common. So choose how many rows and labels have each set, such that each user can make D pairs.
    """
    if K > MOST_USERS_BY_SUBSETS:
        return None
    sets = range(1, 1 << K)
    pairs = [(row, label) for row in sets for label in sets if (row & label).bit_count() == 1]
    columns = [*itertools.product(("row", "label"), sets), *pairs]
    equations: dict[object, int] = {}
    matrix = sparse.lil_array((2 + K + K * 2**K, len(columns)))

    def add(equation: object, column: int, value: int) -> None:
        matrix[equations.setdefault(equation, len(equations)), column] = value

    for column, (first, second) in enumerate(columns):
        if isinstance(first, str):
            add(first, column, 1)
            for user in (1 << k for k in range(K) if second >> k & 1):
                add((user, first, second), column, -1)
        else:
            user = first & second
            for equation in (user, (user, "row", first), (user, "label", second)):
                add(equation, column, 1)
    limits = {"row": (0, F), "label": (0, S)} | {1 << k: (D, D) for k in range(K)}
    lowest, highest = zip(*(limits.get(equation, (0, 0)) for equation in equations), strict=True)
    outcome = optimize.milp(
        np.zeros(len(columns)),
        integrality=[isinstance(first, str) for first, _ in columns],  # a fractional matching implies a whole one
        constraints=optimize.LinearConstraint(matrix, lowest, highest),
        options={"time_limit": 5 * effort},
    )
    return {0: True, 2: False}.get(outcome.status)


class Counting:
    """What counting shows, from the facts that have been confirmed so far and from no others."""

    def __init__(self, confirmed: list[tuple[int, int, int, int]]) -> None:
        self.confirmed = [*confirmed, *((K, S, D, F) for K, F, D, S in confirmed)]
        self.forbids = cache(self._forbids)

    def _forbids(self, K: int, F: int, D: int, S: int) -> bool:
        if K <= 0 or D <= 0 or min(F, S) < D:
            return K > 0 and D > 0
        if max(F, S) >= K * D:
            return False
        if any(k <= K and f >= F and d <= D and s >= S for k, f, d, s in self.confirmed):
            return True
        for rows, labels in ((F, S), (S, F)):
            low, fuller = divmod(K * D, rows)
            if cost([low + 1] * fuller + [low] * (rows - fuller), K) > labels:
                return True
            high = low + bool(fuller)
            if self.forbids(high, rows - 1, D - 1, labels - high) or self.forbids(K - low, rows - 1, D, labels):
                return True
        return False

    def degrees(self, K: int, F: int, D: int, S: int) -> list[tuple[int, ...]]:
        """The rows' possible numbers of labelled cells, in rising order."""
        partial = [()]
        for n in range(K, -1, -1):  # choose how many rows have n cells
            if n > S or self.forbids(n, F - 1, D - 1, S - n) or self.forbids(K - n, F - 1, D, S):
                continue
            longer = [(n,) * copies + rows for rows in partial for copies in range(F - len(rows) + 1)]
            partial = [
                rows
                for rows in longer
                if sum(rows) <= K * D <= sum(rows) + (F - len(rows)) * max(n - 1, 0)
                if cost(rows, K) + least_cost(K * D - sum(rows), F - len(rows), K) <= S
                if not (rows and self.forbids(len(rows), K, rows[0], S))
            ]
        return [rows for rows in partial if len(rows) == F]


def cost(degrees: list[int] | tuple[int, ...], K: int) -> Fraction:
    return sum((Fraction(n * copies, K + 1 - n) for n, copies in Counter(degrees).items()), Fraction())


def least_cost(cells: int, rows: int, K: int) -> Fraction:
    return Fraction(cells * rows, rows * (K + 1) - cells) if rows else Fraction()


def by_cases(K: int, F: int, D: int, S: int, effort: float, counting: Counting) -> bool | None:
    """Ask with the fewer of the rows and the labels as the rows. If that gives up, swap them."""
    fewer, more = sorted((F, S))
    exists = _by_cases(K, fewer, D, more, effort, counting)
    return _by_cases(K, more, D, fewer, effort, counting) if exists is None else exists


def _by_cases(K: int, F: int, D: int, S: int, effort: float, counting: Counting) -> bool | None:
    """Another formula, with one case for each choice of the degrees. Its symmetry breaking is another one too.

    It reads the matrix of the rows' and the labels' sets with the users last, and makes that as small as it can.
    """
    row_cases = counting.degrees(K, F, D, S)
    label_cases = counting.degrees(K, S, D, F) if row_cases else []
    if not label_cases:
        return False
    names = IDPool()
    rows = [[names.id(("row", f, k)) for k in range(K)] for f in range(F)]
    labels = [[names.id(("label", s, k)) for k in range(K)] for s in range(S)]
    clauses = []

    def exactly(literals: list[int], count: int, condition: int) -> None:
        clauses.extend([-condition, *clause] for clause in CardEnc.equals(literals, count, vpool=names).clauses)

    def rising(first: list[int], second: list[int], condition: int) -> None:
        for a, b in zip(first, second, strict=True):
            still_equal = names.id(object())
            clauses.extend([[-condition, -a, b], [-condition, a, b, still_equal], [-condition, -a, -b, still_equal]])
            condition = still_equal

    always = names.id("always")
    clauses.append([always])
    for k in range(K):
        pair = [[names.id((k, f, s)) for s in range(S)] for f in range(F)]
        for f, s in itertools.product(range(F), range(S)):
            clauses += [[-pair[f][s], rows[f][k]], [-pair[f][s], labels[s][k]], [-pair[f][s], names.id((f, s))]]
            clauses.append([-names.id((f, s)), -rows[f][k], -labels[s][k], pair[f][s]])
            clauses += ([-pair[f][s], -rows[f][other], -labels[s][other]] for other in range(K) if other != k)
        for sets, lines in ((rows, pair), (labels, list(zip(*pair, strict=True)))):
            exactly([users[k] for users in sets], D, always)
            for users, line in zip(sets, lines, strict=True):
                clauses.append([-users[k], *line])
                clauses += ([-a, -b] for a, b in itertools.combinations(line, 2))

    sides = [(rows, row_cases), (labels, label_cases)]
    matrix = [users for sets, _ in sides for users in reversed(sets)]  # the fullest sets first
    for first, second in itertools.pairwise(zip(*matrix, strict=True)):
        rising(list(first), list(second), always)
    for side, (sets, cases) in enumerate(sides):
        for i, users in enumerate(sets):
            for n in {case[i] for case in cases}:
                exactly(users, n, names.id(("degree", side, i, n)))
            if i:
                rising(users, sets[i - 1], names.id(("same degree", side, i)))
        for case in cases:
            facts = [("degree", side, i, n) for i, n in enumerate(case)]
            facts += [("same degree", side, i) for i in range(1, len(case)) if case[i] == case[i - 1]]
            clauses += ([-names.id(("case", side, case)), names.id(fact)] for fact in facts)
        clauses.append([names.id(("case", side, case)) for case in cases])
    with Solver(name="cadical153", bootstrap_with=clauses) as solver:
        solver.conf_budget(math.ceil(200_000 * effort))
        return solver.solve_limited()


@click.command(help=__doc__)
@click.option("--effort", default=1.0, show_default=True, help="Multiplies what each method may spend on a fact.")
@click.option("--facts", "file", type=click.Path(exists=True, dir_okay=False, path_type=Path), default=FACTS)
@click.option("--confirmed", "record", type=click.Path(dir_okay=False, path_type=Path), default=CONFIRMED)
@click.option("--all", "every", is_flag=True, help="Also test the facts that an earlier run confirmed.")
def main(effort: float, file: Path, record: Path, every: bool) -> None:
    lines = file.read_text().splitlines()
    recorded = set(record.read_text().splitlines()) if record.exists() else set()
    confirmed: list[tuple[int, int, int, int]] = []
    counts: Counter[str] = Counter()
    for line in lines:
        K, F, Z, S = map(int, line.split()[:4])
        size = (K, F, F - Z, S)
        if line in recorded and not every:
            confirmed.append(size)
            continue
        answers = {
            "annealing": by_annealing(*size, effort),
            "subsets": by_subsets(*size, effort),
            "cases": by_cases(*size, effort, Counting(confirmed)),
        }
        if refuters := [method for method, exists in answers.items() if exists]:
            raise click.ClickException(f"{line} is false: {' and '.join(refuters)} found an array")
        methods = [method for method, exists in answers.items() if exists is False]
        counts.update(methods)
        if methods:
            confirmed.append(size)
            recorded.add(line)
            record.write_text("".join(f"{known}\n" for known in lines if known in recorded), newline="\n")
        print(f"{line}: {'confirmed by ' + ' and '.join(methods) if methods else 'not refuted'}", flush=True)
    this_run = f"{counts['cases']} by cases and {counts['subsets']} by subsets"
    print(f"{len(confirmed)} of {len(lines)} confirmed; in this run, {this_run}")


if __name__ == "__main__":
    main()
