"""Every request of a trace, and how its file was read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

from cachesim.indexing import Floats, Ints

Role = Literal["item", "size", "time", "user"]
"""What a column can say about a request."""
Column = str | int
"""A column's name, or its number from 1."""
Texts = NDArray[Any]
"""An array of NumPy's `StringDType`. Indexing it gives a `str`."""


@dataclass(frozen=True)
class TraceReading:
    """How a trace's file was read."""

    format: str
    """In words, such as "table with commas, gzip"."""
    columns: Mapping[Role, str]
    """The columns that were read, such as {"item": "column 2 'url'"}."""
    unused: Mapping[Role, str]
    """Columns that seem to hold sizes, times or users and were not read, each as its flag would name it."""
    requests: int
    items: int
    """Distinct items."""
    left_out: int = 0
    """Damaged lines."""
    first_left_out: tuple[tuple[int, str], ...] = ()
    """The first few of them: the line's number, and what is wrong with it."""
    notes: tuple[str, ...] = ()
    """Whatever else was assumed or passed over."""

    def __repr__(self) -> str:
        return f"TraceReading({self.format!r}, requests={self.requests}, items={self.items}, left_out={self.left_out})"


@dataclass(frozen=True, eq=False)
class Requests:
    """All requests of a trace, in file order."""

    name: str
    """The file's name."""
    texts: Texts
    """[item] Its text. Items are numbered in the order of their text, so to sort by number is to sort by text."""
    items: Ints
    """[request] The item that it asks for, as int32."""
    sizes: Ints | None
    """[item] The largest size in its rows, in bytes, as int64."""
    times: Floats | None
    """[request] Seconds, good to a microsecond. They are as the file has them, and may run backwards."""
    users: Ints | None
    """[request] Its client, as int32. Clients are numbered from 0 in order of first appearance."""
    reading: TraceReading

    def __len__(self) -> int:
        return len(self.items)

    def __repr__(self) -> str:
        return f"Requests({self.name!r}, requests={len(self)}, items={len(self.texts)})"
