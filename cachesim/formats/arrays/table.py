"""From a reader's rows to a rectangle: titles, captions and blank edges go, and ragged rows are refused."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cachesim.errors import InputError, LimitError
from cachesim.formats.arrays.cells import MAX_CELL, POSSIBLE_STARS, STARS, canonical, is_asterisk, is_word
from cachesim.indexing import Ints
from cachesim.limits import check_cells
from cachesim.units import clip, plural


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Cell (j, k) is `words[codes[j, k]]`, in its canonical spelling."""

    codes: Ints
    words: list[str]
    lines: Sequence[int]
    unit: str = "line"
    notes: list[str] = field(default_factory=list)
    """What was assumed, for the user to see."""
    heading: list[str] | None = None
    """A row of words that stood just above the table."""

    def without(self, rows: int, columns: int) -> "Table":
        return replace(self, codes=self.codes[rows:, columns:], lines=self.lines[rows:])

    def texts(self, codes: Ints) -> list[str]:
        return [self.words[code] for code in codes.tolist()]

    def used(self) -> list[str]:
        return self.texts(np.unique(self.codes))

    def where(self, word: str) -> str:
        row, column = np.argwhere(self.codes == self.words.index(word))[0]
        return f"{self.unit} {self.lines[row]}, cell {column + 1}"


def from_matrix(matrix: NDArray[Any]) -> Table:
    """The table of an array of numbers or strings."""
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(f"an array has rows and columns, but this has shape {matrix.shape}")
    if matrix.dtype.kind not in "iufUS":
        raise InputError(f"an array holds numbers or text, but this holds {matrix.dtype}")
    check_cells(matrix.shape[0], matrix.shape[1], "the array")
    values, codes = np.unique(matrix, return_inverse=True)
    texts = [value.decode("latin-1") if isinstance(value, bytes) else str(value) for value in values.tolist()]
    return _coded(codes.reshape(matrix.shape), texts, range(1, len(matrix) + 1), "row")


def tabulate(rows: list[Row], unit: str, keep_blank: bool, keep_heading: bool) -> Table:
    """`keep_blank` takes empty rows and columns for stars, and `keep_heading` a row of words for labels."""
    notes: list[str] = []
    blank = [row for row in rows if not any(row.cells)]
    rows = [row for row in rows if any(row.cells) or (keep_blank and len(row.cells) > 1)]
    if not rows:
        raise InputError("there is no array in it")
    starred = any(map(is_asterisk, {cell for row in rows[:20] for cell in row.cells[:200]}))
    if starred and not keep_blank:
        rows = [Row(row.line, _trimmed(row.cells)) for row in rows]
    rows, above = _drop_prose(rows, unit, keep_heading, notes)

    width = Counter(len(row.cells) for row in rows[1:] or rows).most_common(1)[0][0]
    if len(rows) > 2 and len(rows[0].cells) == width - 1 and _names_columns(rows):
        notes.append(f"took {unit} {rows[0].line} for a header")
        above, rows = ["", *rows[0].cells], rows[1:]
    elif above and len(above) == width - 1:
        above = ["", *above]
    for row in rows:
        if len(row.cells) != width:
            like = next(other.line for other in rows if len(other.cells) == width)
            raise InputError(f"{unit} {row.line} has {plural(len(row.cells), 'cell')}, but {unit} {like} has {width}")
    check_cells(len(rows), width, "the array")

    texts = dict.fromkeys(chain.from_iterable(row.cells for row in rows), 0)
    numbers = {text: number for number, text in enumerate(texts)}
    codes = np.fromiter(map(numbers.__getitem__, chain.from_iterable(row.cells for row in rows)), np.int32)
    table = _coded(codes.reshape(-1, width), list(texts), [row.line for row in rows], unit)
    above = above if above and len(above) == width else None
    if "" in table.words and not keep_blank:
        filled = np.flatnonzero((table.codes != table.words.index("")).any(axis=0))
        if not len(filled):
            raise InputError("there is no array in it")
        edge = slice(filled[0], filled[-1] + 1)
        table, above = replace(table, codes=table.codes[:, edge]), above and above[edge]
        dropped = table.codes.shape[1] < width or any(len(row.cells) > 1 for row in blank)
        if dropped and "" in table.without(1, 1).used() and not STARS & {*table.words}:
            notes.append("left out rows or columns that are wholly empty; --star '' reads them as stars")
    return replace(table, notes=notes, heading=above)


def _coded(codes: Ints, texts: list[str], lines: Sequence[int], unit: str) -> Table:
    longest = max(texts, key=len)
    if len(longest) > MAX_CELL:
        where = Table(codes, texts, lines, unit).where(longest)
        raise LimitError(f"{where} has {len(longest)} characters, and a cell may have {MAX_CELL}")
    words: dict[str, int] = {}
    merged = np.array([words.setdefault(canonical(text), len(words)) for text in texts], np.int32)
    return Table(merged[codes], list(words), lines, unit)


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while not cells[end - 1]:
        end -= 1
    return cells[:end]


def _names_columns(rows: list[Row]) -> bool:
    """Whether a first row that is one cell short is a header with no corner, as pandas and R print it."""
    edge = [canonical(cell[:MAX_CELL]) for cell in (*rows[0].cells, *(row.cells[0] for row in rows[1:]))]
    top, left = edge[: len(rows[0].cells)], edge[len(rows[0].cells) :]
    return not {"", *STARS} & {*edge} and len({*top}) == len(top) and len({*left}) == len(left)


def _drop_prose(rows: list[Row], unit: str, keep_heading: bool, notes: list[str]) -> tuple[list[Row], list[str] | None]:
    """The rows without the text above and below them, and the last line of the text above."""
    sample = rows[len(rows) // 2 :][:20]
    width = Counter(len(row.cells) for row in sample).most_common(1)[0][0]
    inner = [cell for row in sample if len(row.cells) == width for cell in row.cells[-20:][width > 1 :]]
    inner = [cell for cell in inner if canonical(cell[:MAX_CELL]) not in POSSIBLE_STARS]
    labels_are_words = len(rows) > 1 and 2 * sum(map(is_word, inner)) > len(inner)

    def is_prose(row: Row) -> bool:
        cells = [cell for cell in row.cells[:200] if cell]
        words, stars = sum(map(is_word, cells)), sum(map(is_asterisk, cells))
        if len(row.cells) != width:
            return words > 2 * stars and (
                words > 1 or len(cells) <= 3 or not is_word(cells[0]) or len(row.cells) > width
            )
        if labels_are_words or keep_heading or stars:
            return False
        return 2 * words >= max(len(cells), min(width, 3)) or (
            words == len(cells) == 1 and width > 1 and " " in cells[0]
        )

    first, last = 0, len(rows)
    while first < last - 1 and is_prose(rows[first]):
        first += 1
    while first < last - 1 and is_prose(rows[last - 1]):
        last -= 1
    for row in (rows[:first] + rows[last:])[:3]:
        notes.append(
            f"left out {unit} {row.line} as a title or header: {clip(' '.join(filter(None, row.cells)), 40)!r}"
        )
    return rows[first:last], rows[first - 1].cells if first else None
