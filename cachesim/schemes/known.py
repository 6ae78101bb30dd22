"""Questions about a scheme, answered from its formulas where it has them and from its array otherwise."""

from fractions import Fraction

import numpy as np

from cachesim.errors import InputError
from cachesim.limits import BYTES_PER_CELL, check_cells, check_memory
from cachesim.pda.cells import Cells, StoredCells
from cachesim.pda.star_rows import Condition1, find_phi, has_even_rows, period
from cachesim.schemes.recipe import Facts, Part
from cachesim.schemes.scheme import Scheme, SchemeLike, as_scheme
from cachesim.units import clip, whole


def facts(scheme: Scheme) -> Facts:
    return scheme._recipe.facts


def parts(scheme: Scheme) -> tuple[Part, ...]:
    """The arrays that the scheme runs: one, unless it comes from `share` or `apart`."""
    return scheme._recipe.parts or (Part(scheme, Fraction(0), Fraction(1), 0),)


def has_equal_caches(scheme: Scheme) -> bool:
    return len({group.memory_ratio for group in scheme.groups}) == 1


def equal_packets(scheme: Scheme) -> int:
    """Files whose length is a multiple of this are cut with no remainder."""
    return scheme._recipe.rows or scheme.F


def smallest_packet(scheme: Scheme, file_size: int) -> int:
    """The whole bytes that each packet of the finest part has, on average."""
    return min((part.stop - part.start) * file_size // part.scheme.F for part in parts(scheme))


def cell_count(scheme: Scheme) -> int:
    """The cells in all the arrays that the scheme runs."""
    return sum(part.scheme.F * part.scheme.K for part in parts(scheme))


def check_runnable(scheme: Scheme) -> None:
    """Refuse a scheme that is too large to run, before any of it is built."""
    name = clip(scheme.expression)
    for part in parts(scheme):
        check_cells(part.scheme.F, part.scheme.K, name)
    check_memory(BYTES_PER_CELL * cell_count(scheme), name)


def single_array(given: SchemeLike, operator: str) -> Scheme:
    scheme = as_scheme(given)
    if scheme._recipe.parts:
        raise InputError(f"{operator} needs one array, but {clip(scheme.expression)} runs several; apply it to each")
    return scheme


def regularity(scheme: Scheme) -> int | None:
    return facts(scheme).get("regular") or scheme.pda.regular


def kept_slots(scheme: Scheme, K: int) -> int | None:
    """How many labels the first K users hold, if that is known without the array."""
    known = facts(scheme)
    if (known.get("regular") or 1) > scheme.K - K:  # a label goes only when all its users go
        return scheme.S
    return known["kept"](K) if "kept" in known else None


def cells(scheme: Scheme) -> Cells:
    return facts(scheme)["cells"]() if "cells" in facts(scheme) else StoredCells(scheme.pda)


def star_rows(scheme: SchemeLike, label: int) -> list[int]:
    """The rows (from 0) that have a star in every column that holds `label`.

    >>> from cachesim import cyclic
    >>> star_rows(cyclic(2), 1)
    [3]
    """
    pda = as_scheme(scheme).pda
    if not 1 <= whole(label, "label") <= pda.S:
        raise InputError(f"label must be from 1 to {pda.S}, got {label}")
    users = [user for _, user in pda.slots.cells(label)]
    rows: list[int] = np.flatnonzero(~pda.array[:, users].any(axis=1)).tolist()
    return rows


def condition1(scheme: SchemeLike) -> Condition1:
    """Whether the array can be multiplied at no cost in load, with phi or the reason why not.

    >>> from cachesim import cyclic, mn
    >>> condition1(cyclic(2)).phi.rows.tolist()
    [3, 0, 1, 2]
    >>> condition1(mn(5, 3)).reason
    'label 1 has no star row: no row has * for users 1, 2, 3, 4'
    """
    scheme = as_scheme(scheme)
    known, pda = facts(scheme).get("phi"), scheme.pda
    if known and known.balanced and period(pda) * known.lam == pda.F:
        return Condition1(known.find(pda))
    return find_phi(pda)


def condition2(scheme: SchemeLike) -> bool:
    """Whether every row has the same number of stars."""
    scheme = as_scheme(scheme)
    return facts(scheme).get("even_rows") or has_even_rows(scheme.pda)
