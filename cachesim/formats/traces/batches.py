"""Rows become batches of numbers. This is the plain way, for small files; `engine.py` does the same for large ones."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cachesim.formats.traces.choose import Choice
from cachesim.formats.traces.requests import Role, Texts
from cachesim.indexing import Floats, Ints

TEXT = np.dtypes.StringDType()
NUMBERED: tuple[Role, ...] = ("item", "user")
"""The roles whose cells are ids. The others are amounts."""

Cells = tuple[int, list[str]]
"""A row's line, and its text for each role of the `Choice`, in order."""


@dataclass(frozen=True)
class Batch:
    """Consecutive rows."""

    lines: Ints
    numbers: dict[Role, Ints]
    """Items and users. Equal texts have equal numbers in all batches, from 0 up and in no particular order."""
    amounts: dict[Role, Floats]
    """Sizes and times, with NaN for a cell that cannot be read."""


def parse_amounts(choice: Choice, role: Role, texts: Iterable[str]) -> Floats:
    spelling = choice.size if role == "size" else choice.time
    assert spelling is not None
    texts = list(texts)
    parsed = {text: spelling.parse(text) for text in dict.fromkeys(texts)}
    return np.fromiter(map(parsed.__getitem__, texts), np.float64, len(texts))


class PlainNumbering:
    def __init__(self, choice: Choice) -> None:
        self._choice = choice
        self._known: dict[Role, dict[str, int]] = {role: {} for role in NUMBERED}

    def batch(self, rows: list[Cells]) -> Batch:
        batch = Batch(np.array([line for line, _ in rows], np.int64), {}, {})
        for place, role in enumerate(self._choice.wanted):
            texts = [cells[place] for _, cells in rows]
            if role in NUMBERED:
                known = self._known[role]
                batch.numbers[role] = np.array([known.setdefault(text, len(known)) for text in texts], np.int32)
            else:
                batch.amounts[role] = parse_amounts(self._choice, role, texts)
        return batch

    def sorted_items(self) -> tuple[Texts, Ints]:
        """The items' texts in order, and the number that each has in the batches."""
        known = self._known["item"]
        texts = sorted(known)
        return np.array(texts, TEXT), np.array([known[text] for text in texts], np.int32)
