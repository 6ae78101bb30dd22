"""The placement delivery array."""

from collections.abc import Sequence
from html import escape
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cachesim.errors import DecodeError, InputError
from cachesim.indexing import Ints, smallest_type
from cachesim.limits import check_cells
from cachesim.pda.conditions import c3_violations, undecodable_cells
from cachesim.pda.labelled import LabelledArray
from cachesim.pda.slots import count_labels
from cachesim.units import plural

_SHOWN = 40
"""Rows and columns that a notebook shows."""


class PDA(LabelledArray):
    """An array from which every user can decode: F rows (packets) by K columns (users), 0 for a star.

    An array that fails C3 raises `DecodeError`. Unequal columns (C1) are allowed, since users may have
    unequal caches, and gaps in the labels (C2) are closed. `check` reports both.

    >>> PDA([[0, 1], [1, 0]])
    PDA(K=2, F=2, Z=1, S=1)
    """

    def __init__(self, array: ArrayLike | LabelledArray) -> None:
        given = labelled(array)
        self.__dict__.update(vars(given))
        failing = undecodable_cells(self)
        if len(failing):
            where = f"{self.source}: " if self.source else ""
            raise DecodeError(
                f"{where}{c3_violations(self, failing[:1])[0].message}\n"
                f"  in all, {plural(len(failing), 'packet')} cannot be decoded; `check` lists them"
            )

    @classmethod
    def unchecked(cls, array: Ints | LabelledArray) -> Self:
        """For an array that is known to meet C3: by construction, or because it was just checked."""
        pda = cls.__new__(cls)
        pda.__dict__.update(vars(array if isinstance(array, LabelledArray) else LabelledArray(array)))
        return pda

    def __repr__(self) -> str:
        return f"PDA(K={self.K}, F={self.F}, Z={self.Z}, S={self.S})"

    def _repr_html_(self) -> str:
        corner = self.array[:_SHOWN, :_SHOWN].tolist()
        head = "".join(f"<th>{user + 1}</th>" for user in range(len(corner[0])))
        body = "".join(
            f"<tr><th>{number}</th>{''.join(f'<td>{escape(self.name(cell))}</td>' for cell in row)}</tr>"
            for number, row in enumerate(corner, 1)
        )
        cut = f", first {len(corner)} rows and {len(corner[0])} users" if max(self.F, self.K) > _SHOWN else ""
        return f"<table><caption>{self!r}{cut}</caption><tr><th></th>{head}</tr>{body}</table>"


def labelled(given: ArrayLike | LabelledArray) -> LabelledArray:
    """A caller's numbers as an array of our own, with any gaps in the labels closed."""
    if isinstance(given, LabelledArray):
        return given
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError("an array needs rows of equal length") from None
    if array.ndim != 2 or not array.size:
        raise InputError(f"an array needs at least one row and one column, got shape {array.shape}")
    check_cells(array.shape[0], array.shape[1], "the array")
    numbers = array.dtype.kind in "iu" or (array.dtype.kind == "f" and (array == np.floor(array)).all())
    if not numbers or array.min() < 0 or array.max() >= 2**63:
        raise InputError(
            "an array needs 0 for a star and whole numbers from 1 for labels; read_pda takes other spellings"
        )
    largest = int(array.max())
    cells = np.array(array, smallest_type(largest), order="F")
    names: Sequence[str] | None = None
    if largest > cells.size or not count_labels(cells, largest)[1:].all():
        used = np.unique(cells[cells != 0])
        names = [str(label) for label in used.tolist()]
        cells = np.searchsorted(used, cells, side="right")
    return LabelledArray(cells, names)
