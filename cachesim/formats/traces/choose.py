"""Choose the columns of a trace: those that the user names, and those whose names say what they hold."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from cachesim.errors import InputError
from cachesim.formats.traces import names
from cachesim.formats.traces.requests import Role
from cachesim.formats.traces.sizes import SizeSpelling, size_spelling
from cachesim.formats.traces.table import Table
from cachesim.formats.traces.times import TimeSpelling
from cachesim.formats.traces.web_logs import REQUEST
from cachesim.units import clip

FLAGS: dict[Role, str] = {"item": "--column", "size": "--size-column", "time": "--time-column", "user": "--user-column"}
NEARLY_ALL = 0.95
_USUAL_NAMES: dict[Role, frozenset[str]] = {
    "size": names.SIZE_NAMES,
    "time": names.TIME_NAMES,
    "user": names.USER_NAMES,
}
_URL = re.compile(rf"/|https?://|{REQUEST.partition(' ')[0]} +(/|https?://)")


@dataclass
class Choice:
    """The columns to read, and how their cells are spelled."""

    wanted: dict[Role, tuple[int, ...]] = field(default_factory=dict)
    labels: dict[Role, str] = field(default_factory=dict)
    unused: dict[Role, str] = field(default_factory=dict)
    size: SizeSpelling | None = None
    time: TimeSpelling | None = None

    @property
    def columns(self) -> list[int]:
        return sorted({column for columns in self.wanted.values() for column in columns})


def choose(table: Table, given: Mapping[Role, str], find: Collection[Role]) -> Choice:
    choice = Choice()
    item = columns_named(table, given["item"], "--column") if "item" in given else (_item_column(table),)
    choice.wanted["item"] = item
    choice.labels["item"] = table.label(*item)
    for role in _USUAL_NAMES:
        if role in given:
            name, unit = _without_unit(table, given[role]) if role != "user" else (given[role], None)
            _take(choice, table, role, columns_named(table, name, FLAGS[role]), unit)
        elif columns := _usual_columns(table, role, item, must_decide=role in find):
            if role in find:
                _take(choice, table, role, columns, None)
            else:
                choice.unused[role] = _name(table, columns)
    return choice


def columns_named(table: Table, name: str, flag: str) -> tuple[int, ...]:
    """The column with this name or number, or those that "date+time" joins."""
    for parts in ([name], name.split("+")):
        matches = [_matches(table, part.strip()) for part in parts]
        if all(len(match) == 1 for match in matches):
            return tuple(match[0] for match in matches)
    raise InputError(f"{clip(name)!r} names no single column. Give {flag} one of: {table.choices()}")


def _matches(table: Table, name: str) -> list[int]:
    exact = [column for column, heading in enumerate(table.names or []) if heading == name]
    if found := exact or table.named({names.simplified(name)} - {""}):
        return found
    is_number = name.isdecimal() and len(name) < 9 and 1 <= int(name) <= table.width
    return [int(name) - 1] if is_number else []


def _without_unit(table: Table, text: str) -> tuple[str, str | None]:
    """ "time:ms" is the column time, in milliseconds."""
    name, _, unit = text.rpartition(":")
    return (name, unit) if name and text not in (table.names or []) else (text, None)


def _name(table: Table, columns: tuple[int, ...]) -> str:
    return "+".join(table.names[column] if table.names else str(column + 1) for column in columns)


def _take(choice: Choice, table: Table, role: Role, columns: tuple[int, ...], unit: str | None) -> None:
    cells = table.cells(*columns)
    label = table.label(*columns)
    readable = [True]
    if role == "size":
        choice.size = size_spelling(_name(table, columns), unit, cells)
        readable = [not math.isnan(choice.size.parse(cell)) for cell in cells]
        if choice.size.unit > 1:
            label += f" in units of {choice.size.unit} B"
    if role == "time":
        choice.time = TimeSpelling(_name(table, columns), unit, cells)
        readable = [not math.isnan(choice.time.parse(cell)) for cell in cells]
        label = f"{label} {choice.time.remark}".strip()
    if 2 * sum(readable) < len(readable):
        example = clip(cells[readable.index(False)])
        wanted = (
            "4096 or 1.5MB" if role == "size" else "1700000000.5, 2024-01-31 12:00:00 or 31/Jan/2024:12:00:00 +0100"
        )
        raise InputError(
            f"{table.label(*columns)} holds {example!r}, and a {role} looks like {wanted}. "
            f"Give {FLAGS[role]} one of: {table.choices()}"
        )
    choice.wanted[role] = columns
    choice.labels[role] = label


def _usual_columns(table: Table, role: Role, item: tuple[int, ...], must_decide: bool) -> tuple[int, ...]:
    """The columns that by their name have this role, or none."""
    if role in table.known:
        return columns_named(table, table.known[role], FLAGS[role])
    found = [column for column in table.named(_USUAL_NAMES[role]) if column not in item]
    if role == "time" and (dates := table.named({"date", "day"})):
        clocks = [column for column in found if re.match(r"\d\d?:\d\d", table.cells(column)[0])]
        if clocks:
            return (dates[0], clocks[0])
        found = found or table.named({"date"})
    if len(found) > 1 and must_decide:
        rivals = " or ".join(table.label(column) for column in found)
        raise InputError(f"the {role} could be in {rivals}. Give {FLAGS[role]} one of them")
    return tuple(found[:1])


def _item_column(table: Table) -> int:
    if "item" in table.known:
        return _matches(table, table.known["item"])[0]
    found = list(range(table.width))
    if table.width == 2 and table.names and not table.names[0]:
        found = [1]  # beside the row numbers that pandas and R write
    elif table.width > 1 and table.names:
        found = _best_named(table)
    elif table.width > 1:
        found = [column for column in found if _share(table, column, _URL) > 0.9]
    if len(found) != 1:
        raise InputError(f"which column holds the items? Give --column one of: {table.choices()}")
    return found[0]


def _best_named(table: Table) -> list[int]:
    found = table.named(names.ITEM_NAMES)
    doubtful = table.named(names.DOUBTFUL_ITEM_NAMES)
    sure = table.named(names.BEST_ITEM_NAMES) or [column for column in found if column not in doubtful]
    if not sure:
        return found
    # Beside a better name, a column that never repeats numbers the rows, and a request line repeats the URL.
    headings = table.names or []
    rivals = [
        column
        for column in doubtful
        if not never_repeats(table, column) and _share(table, column, _URL) < 0.9 and "." not in headings[column]
    ]
    return _one_of_equals(table, sure) + rivals


def _one_of_equals(table: Table, columns: list[int]) -> list[int]:
    """Columns such as video_id and video_name tell the same items apart, so the first will do."""
    if len(columns) == 1 or never_repeats(table, columns[0]):
        return columns
    together = len(set(table.cells(*columns)))
    are_equal = together > 1 and all(len(set(table.cells(column))) == together for column in columns)
    return columns[:1] if are_equal else columns


def never_repeats(table: Table, column: int) -> bool:
    cells = table.cells(column)
    return len(set(cells)) >= NEARLY_ALL * len(cells)


def _share(table: Table, column: int, pattern: re.Pattern[str]) -> float:
    cells = table.cells(column)
    return sum(bool(pattern.match(cell)) for cell in cells) / len(cells)
