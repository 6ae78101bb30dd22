"""Star rows, and the paper's two conditions on a base of a product."""

import numpy as np

from cachesim.errors import InputError
from cachesim.pda.star_rows import Condition1, find_phi, has_even_rows, period
from cachesim.schemes.scheme import SchemeLike, as_scheme
from cachesim.units import whole


def star_rows(scheme: SchemeLike, label: int) -> list[int]:
    """The rows (from 0) that have a star in every column that holds `label`.

    Args:
        scheme: The scheme, whose array is built.
        label: One of its labels, from 1 to S.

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

    Args:
        scheme: The scheme, whose array is built.

    >>> from cachesim import cyclic, mn
    >>> condition1(cyclic(2)).phi.rows.tolist()
    [3, 0, 1, 2]
    >>> condition1(mn(5, 3)).reason
    'label 1 has no star row: no row has * for users 1, 2, 3, 4'
    """
    scheme = as_scheme(scheme)
    pda = scheme.pda
    known = scheme.shortcuts.get("phi")
    if known and known.balanced and period(pda) * known.lam == pda.F:
        return Condition1(known.find(pda))
    return find_phi(pda)


def condition2(scheme: SchemeLike) -> bool:
    """Whether every row has the same number of stars.

    Args:
        scheme: The scheme. Its array is built only if no formula gives the answer.
    """
    scheme = as_scheme(scheme)
    return scheme.shortcuts.get("even_rows") or has_even_rows(scheme.pda)
