"""Conjugates: users, packets and slots change roles."""

from fractions import Fraction
from itertools import groupby

import numpy as np

from cachesim.errors import InputError
from cachesim.pda.numbering import number_keys
from cachesim.pda.transforms import conjugate_array
from cachesim.schemes.registry import register
from cachesim.schemes.scheme import Construction, Group, Scheme, SchemeLike, single_array
from cachesim.schemes.shortcuts import Shortcuts, all_kept_from
from cachesim.units import clip


@register(
    rule="roles to be the letters K, F and S in some order",
    valid=lambda scheme, roles: sorted(roles) == sorted("KFS"),
    formulas="the new K, F and S are the old ones that roles names; the labelled cells are as many",
    source="[@cheng2017rate]",
    example="conjugate(partition(3, 2), roles='FKS')",
)
def conjugate(scheme: SchemeLike, roles: str) -> Scheme:
    """Let the columns, rows and labels of an array change roles.

    An array is a set of triples (column, row, label), and C3 treats the three alike. The new users have equal caches
    if each is in equally many triples: old rows if they have equally many stars, and old labels if the array is
    regular. Otherwise their caches differ. A row or a column of stars gives no label.

    Args:
        scheme: A scheme of one array.
        roles: What becomes the columns, the rows and the labels, each as K (the old columns), F (the old rows) or
            S (the old labels). 'FKS' is the transpose, and 'KSF' exchanges rows and labels.

    >>> from cachesim import partition
    >>> conjugate(partition(3, 2), 'SKF').pda
    PDA(K=18, F=9, Z=6, S=9)
    """
    return _conjugate(single_array(scheme, "conjugate"), roles)


def _conjugate(base: Scheme, roles: str) -> Scheme:
    column_role, row_role, label_role = list(roles)
    if not base.S and label_role != "S":
        becoming = "users" if column_role == "S" else "packets"
        raise InputError(f"conjugate cannot make {becoming} of the labels of {clip(base.expression)}: it has none")

    F = {"K": base.K, "F": base.F, "S": base.S}[row_role]
    S = base.S if label_role == "S" else sum(members for members, cells in _cell_counts(base, label_role) if cells)
    groups = tuple(Group(users, F - cells, Fraction(F - cells, F)) for users, cells in _cell_counts(base, column_role))
    made: Shortcuts = {
        "regular": _even_count(base, label_role) or None,
        "even_rows": _even_count(base, row_role) is not None,
    }
    if roles == "KFS":
        made = base.shortcuts
    elif roles == "KSF":
        if "kept" in base.shortcuts:
            made["kept_rows"] = base.shortcuts["kept"]
        if "kept_rows" in base.shortcuts:
            made["kept"] = base.shortcuts["kept_rows"]
    return Scheme(F, S, Fraction(S, F), groups, Construction(lambda: conjugate_array(base.pda, roles), made))


def dual_of(base: Scheme, covering: int) -> Scheme:
    """The conjugate 'KSF', which defines the "high" families, with its labels in order of first appearance.

    Every row of the base has a label among its first `covering` columns.
    """
    dual = _conjugate(base, "KSF")
    made: Shortcuts = {**dual.shortcuts, "kept": all_kept_from(covering, dual.S)}
    construction = Construction(lambda: number_keys(conjugate_array(base.pda, "KSF")), made)
    return Scheme(dual.F, dual.S, dual.load, dual.groups, construction)


def _even_count(base: Scheme, role: str) -> int | None:
    """The labelled cells of every column, row or label, if a formula says that all have equally many."""
    if role == "K":
        return base.F - base.groups[0].Z if len(base.groups) == 1 else None
    if role == "S":
        return base.shortcuts.get("regular")
    if base.shortcuts.get("even_rows"):
        return sum(group.users * (base.F - group.Z) for group in base.groups) // base.F
    return None


def _cell_counts(base: Scheme, role: str) -> list[tuple[int, int]]:
    """The columns, rows or labels in runs: (how many in a row, the labelled cells of each)."""
    if role == "K":
        return [(group.users, base.F - group.Z) for group in base.groups]
    even = _even_count(base, role)
    if even is not None:
        return [(base.F if role == "F" else base.S, even)]
    counts = np.count_nonzero(base.pda.array, axis=1) if role == "F" else base.pda.slots.sizes
    return [(len(list(run)), cells) for cells, run in groupby(counts.tolist())]
