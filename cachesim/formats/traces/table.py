"""What every format of trace comes down to: a table with a row for each request."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from cachesim.formats.traces.names import simplified
from cachesim.formats.traces.requests import Role
from cachesim.units import clip

Wanted = Mapping[Role, tuple[int, ...]]
"""The columns to read for each role, from 0. Several, such as a date and a time, are joined with spaces."""


@dataclass
class Table:
    """What the start of a file shows."""

    format: str
    names: list[str] | None
    """The heading, if there is one."""
    sample: list[list[str]]
    """The first rows."""
    known: dict[Role, str] = field(default_factory=dict)
    """The names of the columns whose meaning the format itself fixes."""
    notes: list[str] = field(default_factory=list)
    is_ragged: bool = False
    """Whether rows go on beyond the last column, with text that is not read."""

    @property
    def width(self) -> int:
        return len(self.names or self.sample[0])

    def named(self, names: frozenset[str] | set[str]) -> list[int]:
        """The columns with one of these `simplified` names. "request.uri" also answers to "uri"."""
        headings = list(enumerate(self.names or []))
        return [
            column
            for column, name in headings
            if simplified(name) in names or simplified(name.rpartition(".")[2]) in names
        ]

    def cells(self, *columns: int) -> list[str]:
        """The sample's cells in a column, or in several that are joined."""
        return [" ".join(row[column] for column in columns) for row in self.sample]

    def label(self, *columns: int) -> str:
        """Columns as a report names them."""
        if self.names and all(self.names[column] for column in columns):
            return "column " + repr(clip("+".join(self.names[column] for column in columns)))
        numbers = "+".join(str(column + 1) for column in columns)
        return f"column {numbers} (such as {clip(self.cells(*columns)[0], 30)!r})"

    def choices(self) -> str:
        """The columns, for a message that asks for one."""
        shown = self.names or self.sample[0]
        prefix = "" if self.names else "e.g. "
        return ", ".join(f"{number} {prefix}{clip(cell, 24)!r}" for number, cell in enumerate(shown[:40], 1))


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    lines: int = 1
    """More than 1 if a quoted cell runs over several."""


@dataclass(frozen=True)
class Damaged:
    """A line that gives no request."""

    line: int
    reason: str
    is_usual: bool = False
    """Whether sound files have such lines too, so that any number of them may be left out."""


@dataclass(frozen=True)
class LineQuery:
    """SQL that reads the regular lines of a block, each from the column `line`, just as `Grammar.rows` would."""

    parsed: str
    """An expression, whose value the others know as `parsed`."""
    cells: Mapping[int, str]
    """An expression for each column."""
    is_regular: str = "true"
    """Lines for which this is not true, or whose item is empty, go to `Grammar.rows`."""
    as_csv: tuple[str, int] | None = None
    """A separator and a width, to have the engine cut the lines itself, into `line`, `c1`, `c2` and so on.

    That is fastest, but one line that does not fit fails the whole block.
    """


class Grammar:
    """How the lines of a text file become rows. `rows` is the definition, and `queries` do most of it faster."""

    table: Table
    first_line = 1
    """Lines before this one are titles and headings."""

    def rows(self, lines: list[str], first: int, indices: Iterator[int], columns: list[int]) -> Iterator[Row | Damaged]:
        """Read the lines at these rising `indices`, of which `columns` matter. `lines[0]` has the number `first`."""
        raise NotImplementedError

    def queries(self, block: str, columns: list[int]) -> Iterator[LineQuery]:
        """Ways to read a block, to be tried in turn."""
        raise NotImplementedError


def sql_text(text: str) -> str:
    """Text as an SQL literal."""
    doubled = text.replace("'", "''")
    return f"'{doubled}'"


def pattern_query(pattern: str, columns: list[int]) -> LineQuery:
    """For a regular expression with a group for each of these columns, in order."""
    groups = [f"c{column}" for column in columns]
    parsed = f"regexp_extract(line, {sql_text(pattern)}, {groups})"
    return LineQuery(parsed, {column: f"parsed.c{column}" for column in columns})
