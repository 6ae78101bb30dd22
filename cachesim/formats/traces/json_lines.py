"""JSON Lines: an object a request. A key inside another is named with a dot, as in request.uri."""

import json
from collections.abc import Iterator
from typing import Any

from cachesim.formats.traces.lines import Line
from cachesim.formats.traces.table import Damaged, Grammar, LineQuery, Row, Table, sql_text

Keys = tuple[str, ...]
"""The way to a value, from the outermost object in."""
_DEEPEST = 4


class JsonLines(Grammar):
    def __init__(self, objects: list[dict[str, Any]]) -> None:
        self._keys = list(dict.fromkeys(keys for found in objects for keys in _leaves(found, ())))
        names = [".".join(keys) for keys in self._keys]
        rows = [[_cell(found, keys) for keys in self._keys] for found in objects]
        self.table = Table("JSON Lines", names, rows)

    def rows(self, lines: list[str], first: int, indices: Iterator[int], columns: list[int]) -> Iterator[Row | Damaged]:
        for index in indices:
            line = lines[index]
            if not line.strip() or line.startswith("#"):
                continue
            if (found := _object(line)) is None:
                yield Damaged(first + index, "not a JSON object")
                continue
            cells = [""] * len(self._keys)
            for column in columns:
                cells[column] = _cell(found, self._keys[column])
            yield Row(first + index, cells)

    def queries(self, block: str, columns: list[int]) -> Iterator[LineQuery]:
        pointers = ", ".join(sql_text(_pointer(self._keys[column])) for column in columns)
        cells = {column: f"coalesce(parsed[{place}], '')" for place, column in enumerate(columns, 1)}
        # The engine would give a list or an object as text, and `rows` takes it for no value.
        are_plain = " AND ".join(f"ascii({cell}) NOT IN (ascii('['), ascii('{{'))" for cell in cells.values())
        yield LineQuery(f"try(json_extract_string(line, [{pointers}]))", cells, are_plain)


def find_json_lines(sample: list[Line]) -> JsonLines | None:
    objects = [found for _, line in sample if line.lstrip().startswith("{") and (found := _object(line))]
    has_values = any(any(_leaves(found, ())) for found in objects)
    return JsonLines(objects) if has_values and 2 * len(objects) >= len(sample) else None


def _object(line: str) -> dict[str, Any] | None:
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None


def _leaves(found: dict[str, Any], outer: Keys) -> Iterator[Keys]:
    for key, value in found.items():
        if not key.isprintable():
            continue
        if isinstance(value, dict):
            if len(outer) < _DEEPEST:
                yield from _leaves(value, (*outer, key))
        elif not isinstance(value, list):
            yield (*outer, key)


def _cell(value: Any, keys: Keys) -> str:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()  # JSON can spell half of a character
    return "" if value is None or isinstance(value, dict | list) else json.dumps(value)


def _pointer(keys: Keys) -> str:
    """A JSON Pointer (RFC 6901)."""
    return "".join("/" + key.replace("~", "~0").replace("/", "~1") for key in keys)
