"""Gather batches of rows into `Requests`, and account for every line that gives none."""

import re

import numpy as np

from cachesim.errors import InputError
from cachesim.formats.traces.batches import TEXT, Batch
from cachesim.formats.traces.choose import Choice
from cachesim.formats.traces.requests import Role, Texts
from cachesim.formats.traces.table import Damaged
from cachesim.formats.traces.web_logs import REQUEST
from cachesim.indexing import Floats, Ints, batches
from cachesim.limits import check_memory
from cachesim.units import plural

_LOCATED = 10
_BYTES: dict[Role, int] = {"item": 4, "size": 0, "time": 8, "user": 4}
"""What is kept for each request."""


class Tally:
    def __init__(self, choice: Choice) -> None:
        self._choice = choice
        self.requests = 0
        self.left_out = 0
        self.first_left_out: list[Damaged] = []
        self._damaged = 0
        self._first_damaged: list[Damaged] = []
        # These grow in place, since joining pieces at the end would take twice the memory.
        self._kept: dict[Role, bytearray] = {role: bytearray() for role in choice.wanted}
        self._sizes = np.zeros(0, np.int64)

    def leave_out(self, line: Damaged, count: int = 1) -> None:
        """`count` includes further lines like it, which are not located."""
        self.left_out += count
        self.first_left_out = _earliest(self.first_left_out, line)
        if not line.is_usual:
            self._damaged += count
            self._first_damaged = _earliest(self._first_damaged, line)

    def add(self, batch: Batch) -> None:
        keep = np.ones(len(batch.lines), bool)
        for role, amounts in batch.amounts.items():
            largest = self._choice.size.largest if role == "size" and self._choice.size else np.inf
            unreadable = keep & ~(np.abs(amounts) < largest)
            self.leave_out_lines(batch.lines[unreadable], f"its {role} cannot be read")
            keep &= ~unreadable
        self.requests += int(keep.sum())
        check_memory(self.requests * sum(_BYTES[role] for role in self._kept), "keeping its requests")
        for role, values in (batch.numbers | batch.amounts).items():
            if role != "size":
                self._kept[role] += values[keep].data
        if self._choice.size and keep.any():
            items = batch.numbers["item"][keep]
            self._sizes = np.pad(self._sizes, (0, max(0, int(items.max()) + 1 - len(self._sizes))))
            sizes = np.rint(batch.amounts["size"][keep] * self._choice.size.unit).astype(np.int64)
            np.maximum.at(self._sizes, items, sizes)
        if self._damaged > max(self.requests, 10_000):
            self.check()  # there is no use in reading on

    def leave_out_lines(self, lines: Ints, reason: str) -> None:
        located = lines[:_LOCATED].tolist()
        for line in located:
            self.leave_out(Damaged(line, reason))
        if len(lines) > len(located):
            self.leave_out(Damaged(int(lines[len(located)]), reason), len(lines) - len(located))

    def check(self) -> None:
        """A few damaged lines are 1 in 100, or in a short file up to 10 and 1 in 5."""
        lines = self.requests + self.left_out
        if self._damaged > max(lines // 100, min(10, lines // 5)):
            where = "; ".join(f"line {line.line}: {line.reason}" for line in self._first_damaged[:3])
            raise InputError(
                f"{self._damaged} of {plural(lines, 'line')} cannot be read, which is too many to leave out ({where}). "
                "Mend or remove them, or give the right --separator and columns"
            )
        if not self.requests:
            raise InputError("it has no requests")

    def items(self, texts: Texts, numbers: Ints) -> tuple[Texts, Ints, Ints | None]:
        """The texts that were asked for, each request's place among them, and their sizes.

        Text i has the number `numbers[i]` in the batches, and equal texts stand together.
        """
        items = np.frombuffer(self._kept["item"], np.int32)
        is_asked = np.zeros(len(numbers), bool)
        for batch in batches(len(items), 1):
            is_asked[items[batch]] = True
        if not is_asked.all():  # some stand only in lines that were left out
            texts = texts[is_asked[numbers]]
            numbers = numbers[is_asked[numbers]]
        is_first = np.ones(len(texts), bool)
        is_first[1:] = texts[1:] != texts[:-1]
        places = np.zeros(len(is_asked), np.int32)  # by number
        places[numbers] = np.cumsum(is_first) - 1
        _renumber(items, places)
        sizes = None
        if self._choice.size:
            sizes = np.maximum.reduceat(self._sizes[numbers], np.flatnonzero(is_first))
        return texts if is_first.all() else texts[is_first], items, sizes

    def times(self) -> Floats | None:
        if self._choice.time is None:
            return None
        return self._choice.time.in_seconds(np.frombuffer(self._kept["time"], np.float64))

    def users(self) -> Ints | None:
        """Each request's client, numbered in order of first appearance."""
        if "user" not in self._kept:
            return None
        users = np.frombuffer(self._kept["user"], np.int32)
        first_request = np.full(int(users.max()) + 1, len(users))
        for batch in batches(len(users), 1):
            np.minimum.at(first_request, users[batch], np.arange(batch.start, batch.stop))
        _renumber(users, np.argsort(np.argsort(first_request)))
        return users


def only_urls(texts: Texts, numbers: Ints) -> tuple[Texts, Ints]:
    """Items such as "GET /a HTTP/1.1" become "/a", and are sorted again."""
    request = re.compile(REQUEST)
    urls = [match["url"] if (match := request.fullmatch(text)) else text for text in texts.tolist()]
    order = sorted(range(len(urls)), key=urls.__getitem__)
    return np.array(urls, TEXT)[order], numbers[order]


def _earliest(lines: list[Damaged], another: Damaged) -> list[Damaged]:
    if len(lines) == _LOCATED and another.line > lines[-1].line:
        return lines
    return sorted([*lines, another], key=lambda line: line.line)[:_LOCATED]


def _renumber(values: Ints, new: Ints) -> None:
    for batch in batches(len(values), 1):
        values[batch] = new[values[batch]]
