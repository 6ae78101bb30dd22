"""Whether a table's first row and first column name its users and packets, or are part of the array.

Names of another kind than the labels are a header. Numbers that count up may be either: mn(K, 1) starts
with 1, 2, 3 both ways. C3 tells them apart, for in a row or column with no star every label is unique.
"""

from collections import Counter
from enum import Enum, auto
from typing import Literal

from cachesim.errors import InputError
from cachesim.formats.arrays.cells import ASTERISK, STARS, is_word, kind
from cachesim.formats.arrays.labels import likely_stars, to_array
from cachesim.formats.arrays.table import Table
from cachesim.pda.conditions import c2_violations, undecodable_cells
from cachesim.units import clip

Header = Literal["auto", "none", "row", "column", "both"]
_HINT = "(--header none, row, column or both overrides)"


class _Edge(Enum):
    DATA = auto()
    NAMES = auto()
    COUNTS = auto()
    UNIQUE = auto()
    """No star and no repeat: names, or the labels of a user or a packet with no caching."""


def strip_headers(table: Table, header: Header, star: str | None) -> Table:
    if header == "auto":
        rows, columns = _detect(table, star)
        _check_names(table, table.texts(table.codes[0]) if rows else table.heading or [], columns)
        if rows:
            table.notes.append(f"took {table.unit} {table.lines[0]} for a header {_HINT}")
        if columns:
            table.notes.append(f"took the first column for row names {_HINT}")
    else:
        rows, columns = int(header in ("row", "both") and not table.heading), int(header in ("column", "both"))
    table = table.without(rows, columns)
    if not table.codes.size:
        raise InputError("there is a header, and no array beside it")
    return table


def _check_names(table: Table, names: list[str], skipped: int) -> None:
    """Among numbered users, a column with another kind of name is something else: a total, a note, an index."""
    if (
        len(table.codes) == 1
        and not table.heading
        and any(map(is_word, table.used()))
        and not likely_stars(table.used())
    ):
        raise InputError(f"{table.unit} {table.lines[0]} looks like a header, and there is no array below it {_HINT}")
    kinds = [kind(name) for name in names[skipped:]]
    usual, count = (Counter(kinds).most_common(1) or [("", 0)])[0]
    if "#" in usual and len(kinds) > count > max(2, len(kinds) / 2):
        odd = next(column for column, found in enumerate(kinds, skipped) if found != usual)
        raise InputError(f"column {odd + 1} is headed {clip(names[odd])!r}, unlike the users; take it out {_HINT}")


def _detect(table: Table, star: str | None) -> tuple[int, int]:
    F, K = table.codes.shape
    if min(F, K) < 2:
        return 0, 0
    top, left = table.texts(table.codes[0]), table.texts(table.codes[:, 0])
    if top[0] == ASTERISK:
        return 0, 0
    if K > 2 and len({*left}) == 1 and left[0].isalpha() and len(left[0]) > 1 and left[0] not in STARS:
        return 0, 1 + _counts(table.texts(table.codes[:, 1]))  # "Packet 1", cut in two at its space
    body = table.without(1, 1).used()
    stars = likely_stars(body)
    labels = {*body} - stars
    kinds = {kind(label) for label in labels}
    if not labels:
        return 0, 0

    def edge(cells: list[str]) -> _Edge:
        if ({"", *STARS, *stars} - {"0"}) & {*cells} or len({*cells}) < len(cells):
            return _Edge.DATA
        if 2 * sum(kind(cell) in kinds for cell in cells) < len(cells) - (len(cells) > 2) and (
            len(cells) > 1 or cells[0] != "0"
        ):
            return _Edge.NAMES
        return _Edge.COUNTS if _counts(cells) else _Edge.UNIQUE

    above, beside = edge(top), edge(left)
    if table.heading:
        first, *rest = map(kind, table.heading)
        numbered = len({*rest}) == 1 and "#" in rest[0] and ASTERISK not in left
        if first not in rest and (numbered or beside is not _Edge.DATA):  # the heading has a corner
            return 0, 1
        above = _Edge.DATA
    elif (top[0] in ("", "0") or kind(top[0]) not in kinds) and _Edge.DATA not in (edge(top[1:]), edge(left[1:])):
        inner = edge(top[1:]), edge(left[1:])
        if top[0] in stars and _Edge.NAMES not in inner:  # the corner could be a star
            counting = inner == (_Edge.COUNTS, _Edge.COUNTS)
            return _by_decoding(table, star, [(1, 1)]) if counting else (0, 0)
        if top[0] != "0" and kind(top[0]) not in (kind(top[1]), kind(left[1])):
            return 1, 1
        if _Edge.UNIQUE not in inner and top[0] == "0" and _Edge.NAMES in inner:
            return 1, 1

    rows, columns = int(above is _Edge.NAMES), int(beside is _Edge.NAMES)
    if rows or columns:  # the other edge is judged without the corner
        above, beside = edge(top[1:]) if columns else above, edge(left[1:]) if rows else beside
        rows, columns = int(rows or above is _Edge.NAMES), int(columns or beside is _Edge.NAMES)
    for found, cells, what in ((above, top, f"{table.unit} {table.lines[0]}"), (beside, left, "the first column")):
        if found is _Edge.UNIQUE and stars and "#" not in kinds and not labels & {*cells}:
            raise InputError(f"{what} has no star, and could be names or labels; say which with --header")
    options = [(1, columns)] * (above is _Edge.COUNTS) + [(rows, 1)] * (beside is _Edge.COUNTS)
    return _by_decoding(table, star, options, (rows, columns)) if options and stars else (rows, columns)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(n) for n in range(first, first + len(cells))] for first in (0, 1))


def _by_decoding(
    table: Table, star: str | None, options: list[tuple[int, int]], certain: tuple[int, int] = (0, 0)
) -> tuple[int, int]:
    """Keep counting numbers as labels, unless the array fails with them and is sound without."""
    for option in (certain, *options):
        try:
            array, _ = to_array(table.without(*option), star)
        except InputError:
            continue
        sound = option == certain or (min(array.F, array.K) > 1 and not c2_violations(array))
        if sound and not len(undecodable_cells(array)):
            return option
    table.notes.append(f"the first row or column counts up like a header, and was read as labels {_HINT}")
    return certain
