"""Is it a PDA, and does everyone decode? Two questions, with witnesses, and then a run on bytes."""

import os
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from cachesim.analysis.bounds import acyclic_bound, check_files
from cachesim.errors import InputError, LimitError
from cachesim.formats.arrays.headers import Header
from cachesim.formats.arrays.read import read_array
from cachesim.formats.source import is_path, read_scheme
from cachesim.outputs import PathLike
from cachesim.pda.array import PDA
from cachesim.pda.conditions import Violation, c1_violations, c2_violations, c3_violations, undecodable_cells
from cachesim.pda.labelled import LabelledArray
from cachesim.pda.rows import labelled
from cachesim.pda.star_rows import has_even_rows
from cachesim.schemes.scheme import Scheme, as_scheme
from cachesim.schemes.star_rows import condition1
from cachesim.system.library.files import random_library
from cachesim.system.report import Report
from cachesim.system.run import run

LISTED = 5
"""C3 violations that are spelled out."""
_OWN_CACHES = 256 << 20


@dataclass(frozen=True)
class Verdict:
    K: int
    F: int
    Z: int | tuple[int, ...]
    S: int
    load: Fraction
    memory_ratio: Fraction
    gain: Fraction | None
    regular: int | None
    condition2: bool
    decodable: bool
    """C3 holds, and every user rebuilt real bytes."""
    is_pda: bool
    """C1, C2 and C3 all hold."""
    violations: tuple[Violation, ...]
    """Those of C1 and C2, and the first few of C3."""
    undecodable_packets: int = 0
    failing_users: tuple[int, ...] = ()
    transpose_is_pda: bool = False
    """The array is no PDA, and its transpose is one."""
    condition1: int | None = None
    """The largest lambda."""
    condition1_reason: str | None = None
    acyclic_bound: Fraction | None = None
    report: Report | None = None
    """The run on bytes, which an array that fails C3 does not get."""
    notes: tuple[str, ...] = ()
    """What was assumed in reading the file."""


def check(
    array: Scheme | PDA | PathLike | ArrayLike,
    *,
    star: str | int | None = None,
    header: Header = "auto",
    transpose: bool = False,
    N: int | None = None,
) -> Verdict:
    """Judge a scheme, an expression, a file (read as by `read_pda`) or rows of numbers with 0 for a star.

    N, the number of files for the acyclic-set bound, is K unless given.

    >>> verdict = check([[0, 1], [1, 2]])
    >>> verdict.decodable, verdict.failing_users
    (False, (1,))
    """
    if isinstance(array, str | os.PathLike):
        if is_path(array):
            found, notes, _ = read_array(array, star, header, transpose)
            return replace(check_array(found, N), notes=tuple(notes))
        array = read_scheme(array)
    if star is not None or header != "auto":
        raise InputError("star and header say how to read a file, and this is not one")
    if isinstance(array, Scheme) and not transpose:
        return check_scheme(array, N)
    found = array.pda if isinstance(array, Scheme) else labelled(array)
    return check_array(LabelledArray(found.array.T, found.names) if transpose else found, N)


def check_array(array: LabelledArray, N: int | None) -> Verdict:
    verdict = _conditions(array)
    return _measured(verdict, as_scheme(PDA.unchecked(array)), N) if verdict.decodable else verdict


def check_scheme(scheme: Scheme, N: int | None) -> Verdict:
    try:
        scheme.check_runnable()
    except LimitError as error:
        hint = "; `check --sample 20` tries single packets" * ("cells" in scheme.shortcuts)
        raise LimitError(f"{error}{hint}") from None
    first, *others = verdicts = [_conditions(part.scheme.pda) for part in scheme.parts]
    if others:
        first = Verdict(
            *_figures(scheme),
            regular=first.regular if all(other.regular == first.regular for other in others) else None,
            condition2=all(verdict.condition2 for verdict in verdicts),
            decodable=all(verdict.decodable for verdict in verdicts),
            is_pda=scheme.has_equal_caches and all(verdict.is_pda for verdict in verdicts),
            violations=tuple(violation for verdict in verdicts for violation in verdict.violations),
        )
        if not scheme.has_equal_caches:
            first = replace(first, violations=(Violation("C1", "C1 fails: the groups have unequal caches"),))
    return _measured(first, scheme, N) if first.decodable else first


def _figures(
    of: Scheme | LabelledArray,
) -> tuple[int, int, int | tuple[int, ...], int, Fraction, Fraction, Fraction | None]:
    return of.K, of.F, of.Z, of.S, of.load, of.memory_ratio, of.gain


def _conditions(array: LabelledArray) -> Verdict:
    failing, uneven, gaps = undecodable_cells(array), c1_violations(array), c2_violations(array)
    even_rows = has_even_rows(array)
    return Verdict(
        *_figures(array),
        regular=array.regular,
        condition2=even_rows,
        decodable=not len(failing),
        is_pda=not (len(failing) or uneven or gaps),
        violations=(*c3_violations(array, failing[:LISTED]), *uneven, *gaps),
        undecodable_packets=len(failing),
        failing_users=tuple(np.unique(array.slots.users[failing]).tolist()),
        # C2 and C3 read the same both ways, so only C1 can be mended by transposing.
        transpose_is_pda=bool(uneven) and even_rows and not gaps and not len(failing),
    )


def _measured(verdict: Verdict, scheme: Scheme, N: int | None) -> Verdict:
    """Add what only a decodable array has: Condition 1, a bound, and a run."""
    N, lam, bound = check_files(N, scheme.K), None, None
    reason: str | None = "the scheme runs several arrays; check each"
    if len(scheme.parts) == 1:
        bound = acyclic_bound(scheme, N)
        try:
            found = condition1(scheme)
            lam, reason = found.lam, found.reason
        except LimitError as error:
            known = scheme.shortcuts.get("phi")
            lam, reason = (known.lam, None) if known and known.balanced else (None, f"not decided: {error}")
    library = random_library([scheme], scheme.K, None, 0, about=8 * scheme.F)
    report = run(scheme, library, caches="own" if scheme.K * library.nbytes <= _OWN_CACHES else "shared")
    return replace(
        verdict,
        decodable=report.ok,
        failing_users=report.failed,
        condition1=lam,
        condition1_reason=reason,
        acyclic_bound=bound,
        report=report,
    )
