"""Read every request of a trace."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from cachesim.errors import InputError
from cachesim.formats.columns import Columns
from cachesim.formats.traces.requests import Column, Requests, Role, TraceReading
from cachesim.formats.traces.top import choose_column
from cachesim.outputs import PathLike


def read_requests(
    path: PathLike,
    *,
    column: Column | None = None,
    size_column: Column | None = None,
    time_column: Column | None = None,
    user_column: Column | None = None,
    separator: str | None = None,
    find: Collection[Role] = (),
) -> Requests:
    """Every request of a trace, in file order."""
    if separator is not None:
        raise InputError("a separator cannot be chosen yet")
    table = Columns(path, "" if column is None else str(column))
    indices: dict[Role, int] = {"item": choose_column(table, None if column is None else str(column))}
    given: dict[Role, Column | None] = {"size": size_column, "time": time_column, "user": user_column}
    for role, name in given.items():
        if name is not None:
            indices[role] = choose_column(table, str(name))
        elif role in find and table.named([role]):
            indices[role] = table.named([role])[0]
    rows = [row for _, row in table.rows()]
    cells = {role: [row[index].strip() for row in rows] for role, index in indices.items()}
    texts, items = np.unique(np.array(cells["item"], np.dtypes.StringDType()), return_inverse=True)
    sizes = times = users = None
    if "size" in cells:
        sizes = np.zeros(len(texts), np.int64)
        np.maximum.at(sizes, items, np.array(cells["size"], np.int64))
    if "time" in cells:
        times = np.array(cells["time"], np.float64)
    if "user" in cells:
        numbers: dict[str, int] = {}
        users = np.array([numbers.setdefault(user, len(numbers)) for user in cells["user"]], np.int32)
    columns = {role: f"column {index + 1}" for role, index in indices.items()}
    reading = TraceReading("table", columns, {}, len(items), len(texts))
    return Requests(Path(path).name, texts, items.astype(np.int32), sizes, times, users, reading)
