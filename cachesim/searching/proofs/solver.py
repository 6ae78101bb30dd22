"""CaDiCaL, through python-sat."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cachesim.errors import missing_extra
from cachesim.indexing import Ints
from cachesim.searching.proofs.encoding import Question

SOLVER = "cadical300"
"""python-sat's name for CaDiCaL 3.0.0."""
REQUIREMENT = "python-sat>=1.9.dev17"


class Answer(NamedTuple):
    exists: bool | None
    """None if the solver has not decided."""
    array: Ints | None
    conflicts: int


def check_installed() -> None:
    try:
        from pysat.solvers import SolverNames

        getattr(SolverNames, SOLVER)
    except (ImportError, AttributeError):
        raise missing_extra("a proof needs a recent version of the package python-sat", REQUIREMENT) from None


def turns(question: Question, conflicts: int, solver_name: str = SOLVER) -> Iterator[Answer]:
    """The answer after each turn of so many conflicts. The solver keeps what it learns. A turn cannot be stopped."""
    from pysat.solvers import Solver

    with Solver(name=solver_name) as solver:
        for clause in question.formula.clauses():
            solver.add_clause(clause)
        while True:
            solver.conf_budget(conflicts)
            exists = solver.solve_limited()
            array = None
            if exists:
                array = question.array(np.isin(np.arange(question.formula.variables + 1), solver.get_model()))
            yield Answer(exists, array, solver.accum_stats()["conflicts"])
