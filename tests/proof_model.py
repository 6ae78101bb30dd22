"""The fewest slots of tiny arrays, by trying everything, and the marks of the tests that need a SAT solver."""

import itertools
import os
import shutil
from functools import cache
from importlib.util import find_spec

import pytest

IS_REQUIRED = bool(os.environ.get("CACHESIM_REQUIRE_SOLVERS"))
needs_solver = pytest.mark.skipif(not (IS_REQUIRED or find_spec("pysat")), reason="python-sat is not installed")
needs_cadical = pytest.mark.skipif(not (IS_REQUIRED or shutil.which("cadical")), reason="cadical is not installed")


def fewest_labels(cells):
    """Colour the cells (row, user) by plain backtracking. Two may share a label if both crossing cells are stars."""

    def fits(left, classes, most):
        if not left:
            return True
        (row, user), *rest = left
        for group in [*classes, []][:most]:
            if all((row, k) not in cells and (f, user) not in cells for f, k in group):
                others = [other for other in classes if other is not group]
                if fits(rest, [*others, [*group, (row, user)]], most):
                    return True
        return False

    return next(S for S in itertools.count() if fits(sorted(cells), [], S))


@cache
def brute_force(K, F, D):
    placements = itertools.combinations_with_replacement(itertools.combinations(range(F), D), K)
    return min(fewest_labels({(f, k) for k, rows in enumerate(columns) for f in rows}) for columns in placements)
