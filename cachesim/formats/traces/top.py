"""Request traces. A trace is streamed twice: to rank its items, and to list the requests for the top ones."""

import heapq
import json
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from cachesim.errors import InputError
from cachesim.formats.columns import ITEM_NAMES, Columns, simplified
from cachesim.indexing import Ints, smallest_type
from cachesim.outputs import PathLike
from cachesim.progress import track
from cachesim.units import clip, whole

_BATCH = 1 << 16
_IN_MEMORY = 1 << 18
"""Distinct ids that are counted in memory. Beyond that, the counts go to disk."""
_BUCKETS = 256


@dataclass(frozen=True, eq=False)
class Trace:
    """A trace, reduced to its most requested items."""

    items: tuple[str, ...]
    """Item i is file i. The most requested comes first, and ties are in the order of their text."""
    requests: Ints
    """The file of each request for one of those items, in order."""
    total: int
    """All requests in the trace."""
    name: str

    @property
    def skipped_share(self) -> float:
        """The share of requests that were for other items."""
        return 1 - len(self.requests) / self.total

    def top(self, files: int) -> "Trace":
        """The same trace with fewer items."""
        return Trace(self.items[:files], self.requests[self.requests < files], self.total, self.name)


def read_trace(path: PathLike, files: int, column: str | int | None = None) -> Trace:
    """Keep the `files` most requested items of a trace. `column` is a name, or a number from 1."""
    files = whole(files, "files", 1)
    table = Columns(path, "" if column is None else str(column))
    index = choose_column(table, None if column is None else str(column))

    def items() -> Iterator[str]:
        for line, row in table.rows():
            if not (item := row[index].strip()):
                raise InputError(f"{path}, line {line}: column {index + 1} is empty")
            yield item

    top, total = _most_requested(items(), files)
    if not total:
        raise InputError(f"{path} has no requests")
    numbers = {item: number for number, item in enumerate(top)}
    requests = np.fromiter((numbers[item] for item in items() if item in numbers), smallest_type(len(top)))
    return Trace(tuple(top), requests, total, Path(path).name)


def choose_column(table: Columns, column: str | None) -> int:
    if column is None:
        matches = [0] if table.width == 1 else table.named(ITEM_NAMES)
    else:
        matches = table.named([simplified(column)])
        if not matches and column.isdecimal() and len(column) < 9 and 1 <= int(column) <= table.width:
            matches = [int(column) - 1]
    if len(matches) != 1:
        problem = "which column holds the items?" if column is None else f"{clip(column)!r} names no single column."
        raise InputError(f"{table.path}: {problem} Give --column one of: {table.describe()}")
    return matches[0]


def _most_requested(items: Iterator[str], count: int) -> tuple[list[str], int]:
    counts, total = Counter[str](), 0
    with tempfile.TemporaryDirectory() as folder, track("reading the trace", 0, "line") as advance:
        buckets = [Path(folder, str(number)) for number in range(_BUCKETS)]
        while batch := list(islice(items, _BATCH)):
            counts.update(batch)
            total += len(batch)
            advance(len(batch))
            if len(counts) > _IN_MEMORY:
                _spill(counts, buckets)
        totals: Iterator[tuple[str, int]] = iter(counts.items())
        if buckets[0].exists():
            _spill(counts, buckets)
            totals = (entry for bucket in buckets for entry in _merged(bucket).items())
        return [item for _, item in heapq.nsmallest(count, ((-n, item) for item, n in totals))], total


def _spill(counts: Counter[str], buckets: list[Path]) -> None:
    """Move the counts to disk. An item always goes to the same bucket, so each can be totalled alone."""
    shares: list[dict[str, int]] = [{} for _ in buckets]
    for item, count in counts.items():
        shares[hash(item) % len(buckets)][item] = count
    for bucket, share in zip(buckets, shares, strict=True):
        with bucket.open("a") as file:
            file.write(json.dumps(share) + "\n")
    counts.clear()


def _merged(bucket: Path) -> Counter[str]:
    counts = Counter[str]()
    with bucket.open() as file:
        for line in file:
            counts.update(json.loads(line))
    return counts
