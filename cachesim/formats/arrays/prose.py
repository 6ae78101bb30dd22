"""Text around an array that is no part of it: titles, captions, and the name and number of its equation."""

import re
from collections import Counter

from cachesim.formats.arrays.cells import POSSIBLE_STARS, canonical, is_asterisk, is_word
from cachesim.formats.arrays.grid import MAX_CELL, Row
from cachesim.units import clip

_EQUATION_NUMBER = re.compile(r"[.,;]?\((?:[A-Z]{1,3}\.?)?\d{1,3}(?:[.-]\d{1,3})?[a-z]?\)[.,;]?")
_LISTED = 3


def without_equation(rows: list[Row], unit: str, notes: list[str]) -> list[Row]:
    """A paste from a PDF has "P =" before some row, and a full stop and a number after one, or on their own lines."""
    widths = Counter(len(row.cells) for row in rows)
    if len(widths) < 2:
        return rows
    width = max(widths, key=lambda width: (widths[width] > 1 and width > 1, widths[width]))
    regular = {cell for row in rows[:200] if len(row.cells) == width for cell in row.cells}

    def is_attached(cell: str) -> bool:
        """Not if the array's own cells look like this one."""
        if _EQUATION_NUMBER.fullmatch(cell):
            return not any(map(_EQUATION_NUMBER.fullmatch, regular))
        return cell in (".", ",", ";") and cell not in regular

    kept = []
    for position, (line, cells) in enumerate(rows):
        start = 0
        stop = len(cells)
        if stop != width:
            while stop and is_attached(cells[stop - 1]):
                stop -= 1
            if stop > width:
                before = cells[: stop - width]
                is_inside = 0 < position < len(rows) - 1 and len(rows[position - 1].cells) == width
                is_name = before[-1].endswith("=") and (is_inside or any(map(is_asterisk, cells[:200])))
                if is_name or all(map(is_attached, before)):
                    start = len(before)
        if stop - start not in (0, width):
            kept.append(Row(line, cells))
            continue
        if stop - start < len(cells):
            notes.append(f"left out {clip(' '.join(cells[:start] + cells[stop:]), 40)!r} at {unit} {line}")
        if stop:
            kept.append(Row(line, cells[start:stop]))
    return kept


def drop_prose(rows: list[Row], unit: str, keep_heading: bool, notes: list[str]) -> tuple[list[Row], list[str] | None]:
    """The rows without the text above and below them, and the last line of the text above."""
    sample = rows[len(rows) // 2 :][:20]
    width = Counter(len(row.cells) for row in sample).most_common(1)[0][0]
    after_names = 1 if width > 1 else 0
    inner = [cell for row in sample if len(row.cells) == width for cell in row.cells[-20:][after_names:]]
    inner = [cell for cell in inner if canonical(cell[:MAX_CELL]) not in POSSIBLE_STARS]
    labels_are_words = len(rows) > 1 and 2 * sum(map(is_word, inner)) > len(inner)

    def is_prose(row: Row) -> bool:
        cells = [cell for cell in row.cells[:200] if cell]
        words = sum(map(is_word, cells))
        stars = sum(map(is_asterisk, cells))
        if len(row.cells) != width:
            # One word and then several cells is a row with its name, and with a cell missing.
            is_short_row = words == 1 and len(cells) > 3 and is_word(cells[0]) and len(row.cells) < width
            return words > 2 * stars and not is_short_row
        if labels_are_words or keep_heading or stars:
            return False
        is_one_phrase = words == len(cells) == 1 and width > 1 and " " in cells[0]
        return is_one_phrase or 2 * words >= max(len(cells), min(width, 3))

    first = 0
    last = len(rows)
    while first < last - 1 and is_prose(rows[first]):
        first += 1
    while first < last - 1 and is_prose(rows[last - 1]):
        last -= 1
    dropped = rows[:first] + rows[last:]
    for row in dropped[:_LISTED]:
        text = clip(" ".join(cell.strip("$") for cell in row.cells if cell), 40)
        notes.append(f"left out {unit} {row.line} as a title or header: {text!r}")
    if len(dropped) > _LISTED:
        notes.append(f"left out {len(dropped) - _LISTED} more, the last at {unit} {dropped[-1].line}")
    return rows[first:last], rows[first - 1].cells if first else None
