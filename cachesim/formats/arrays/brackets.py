"""An array in brackets: JSON, Python and NumPy nested lists, and MATLAB matrices. Nothing is evaluated."""

import json
import re
from dataclasses import dataclass, field

from cachesim.errors import InputError, LimitError
from cachesim.formats.arrays.cells import MAX_DEPTH
from cachesim.formats.arrays.table import Row

_COMMENT = re.compile(r"""("[^"\n]*"|'[^'\n]{0,99}')|(?:#|%|//).*""")
_START = re.compile(
    r"""(?:\A\s*|^[ \t]*(?:[\w.]{1,99}[ \t]*=[ \t]*)?(?:[\w.]{1,30}\([ \t]*)?)(?=[\[{(])""", re.MULTILINE
)
_TOKEN = re.compile(r""""[^"\n]*"|'[^'\n]*'|\.\.\.[ \t]*\n|float\(.nan.\)|[\[\](){};\n]|[^\s\[\](){};,]+""")


@dataclass
class _Group:
    line: int
    opening: str
    items: list["_Group | Row"] = field(default_factory=list)
    """Groups within this one, and single tokens with their lines."""

    def text(self) -> str:
        inner = (item.text() if isinstance(item, _Group) else item.cells[0] for item in self.items)
        return self.opening + ",".join(word for word in inner if word != "\n") + ")]}"["([{".index(self.opening)]


def read_json(text: str) -> list[Row] | None:
    """The rows of a JSON list of lists, alone or inside an object. None if the text is not that."""
    try:
        value = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    except (ValueError, RecursionError):
        return None
    if isinstance(value, dict):
        arrays = [key for key, entry in value.items() if _is_nested(entry)]
        if len(arrays) != 1:
            raise InputError(f"a JSON object must hold one list of rows, and this holds {len(arrays)}")
        value = value[arrays[0]]
    elif not _is_nested(value) or len({*map(len, value)}) > 1:
        return None  # read_brackets knows the lines
    return [
        Row(n, [cell if type(cell) is str else _json_cell(cell, 2) for cell in row]) for n, row in enumerate(value, 1)
    ]


def _is_nested(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, list) for row in value)


def _json_cell(cell: object, depth: int) -> str:
    if depth > MAX_DEPTH:
        raise LimitError(f"brackets may nest {MAX_DEPTH} deep")
    if isinstance(cell, dict):
        raise InputError("a cell is a JSON object, and not a star or a label")
    return f"[{','.join(_json_cell(part, depth + 1) for part in cell)}]" if isinstance(cell, list) else str(cell)


def read_brackets(text: str) -> list[Row] | None:
    """The rows of the one bracketed array in the text. None if there is none."""
    text = _COMMENT.sub(lambda match: match[1] or "", text)
    found, position, line, counted = [], 0, 1, 0
    for start in _START.finditer(text):
        if start.start() < position:
            continue
        line, counted = line + text.count("\n", counted, start.end()), start.end()
        named = "=" in start[0]
        group, position = _scan(text, start.end(), line)
        after = re.compile(r"[^\n]{0,200}").match(text, position)
        rest = after[0].strip() if after else ""
        rows = _rows(group)
        whole_statement = named or "(" in start[0] or re.fullmatch(r"[;.']*", rest)
        if whole_statement and (len(rows) > 1 or (named and group.opening != "(") or _is_all(text, start, position)):
            if re.match(r"\.?'", rest):
                raise InputError(f"the matrix at line {line} is transposed with '; remove that, and use --transpose")
            found.append((line, rows))
    # A lone vector, such as `users = [1, 2]`, is not the array if rows of plain text stand beside it.
    beside_rows = len(re.findall(r"^[ \t]*[*\d]", text, re.MULTILINE)) > 1
    found = [entry for entry in found if len(entry[1]) > 1] or ([] if beside_rows else found)
    if len(found) > 1:
        raise InputError(f"there are arrays at lines {found[0][0]} and {found[1][0]}; keep one in the file")
    return found[0][1] if found else None


def _is_all(text: str, start: re.Match[str], end: int) -> bool:
    return start.start() == 0 and not text[end:].strip(" \n;")


def _scan(text: str, at: int, line: int) -> tuple[_Group, int]:
    """The group that opens at `at`, and where it ends."""
    stack: list[_Group] = []
    for match in _TOKEN.finditer(text, at):
        token = match[0]
        if token in ("[", "(", "{"):
            if len(stack) == MAX_DEPTH:
                raise LimitError(f"line {line}: brackets may nest {MAX_DEPTH} deep")
            stack.append(_Group(line, token))
        elif token in ("]", ")", "}"):
            closed = stack.pop()
            if not stack:
                return closed, match.end()
            stack[-1].items.append(closed)
        elif not (token.startswith("...") and token.endswith("\n")):  # MATLAB's line continuation
            stack[-1].items.append(Row(line, ["nan" if token.startswith("float(") else token]))
        line += token.endswith("\n")
    raise InputError(f"the bracket that opens at line {stack[-1].line} is never closed")


def _rows(group: _Group) -> list[Row]:
    """A list of lists has a row for each. A matrix has one for each semicolon or line."""
    items = [item for item in group.items if isinstance(item, _Group) or item.cells[0] not in ("\n", ";")]
    if all(isinstance(item, _Group) for item in items):
        return [
            Row(item.line, [cell for row in _matrix(item) for cell in row.cells])
            for item in items
            if isinstance(item, _Group)
        ]
    return _matrix(group)


def _matrix(group: _Group) -> list[Row]:
    rows, open_row = [], False
    for item in group.items:
        cell = item.text() if isinstance(item, _Group) else item.cells[0]
        if cell not in ("\n", ";"):
            if not open_row:
                rows.append(Row(item.line, []))
            rows[-1].cells.append(cell)
        open_row = cell not in ("\n", ";")
    return rows
