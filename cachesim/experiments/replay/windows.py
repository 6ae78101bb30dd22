"""Which requests the server answers together, and which receiver each comes from."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cachesim.experiments.replay.settings import MICROSECONDS, Setting
from cachesim.experiments.replay.traffic import Ranking, Traffic
from cachesim.indexing import Bools, Floats, Ints, offsets, ranges, uneven_batches

_BATCH_REQUESTS = 1 << 16


class Wants(NamedTuple):
    """Each distinct (window, item, receiver), in that order. An item is named by its rank."""

    windows: Ints
    items: Ints
    receivers: Ints
    window_count: int

    def where(self, chosen: Bools | Ints) -> "Wants":
        return Wants(self.windows[chosen], self.items[chosen], self.receivers[chosen], self.window_count)

    def once_a_window(self) -> "Wants":
        """Each item of each window, with the first receiver that wants it."""
        return self.where(run_starts(self.windows, self.items)[:-1])

    def per_window(self, entries: Ints, values: Ints) -> Ints:
        """For each window, the sum of the values that belong to these entries."""
        totals = np.zeros(self.window_count, values.dtype)
        np.add.at(totals, self.windows[entries], values)
        return totals

    def plain_bytes(self, sizes: Ints, is_sent: Bools) -> Ints:
        """For each window, the bytes of the entries that are sent. Call this on `once_a_window()`."""
        entries = np.flatnonzero(is_sent)
        return self.per_window(entries, sizes[self.items[entries]])


class Windows(NamedTuple):
    """Window w is the requests `starts[w]` to `starts[w + 1]`."""

    starts: Ints
    items: Ints
    """[request] The rank of its item."""
    receivers: Ints
    """[request]"""

    @staticmethod
    def of(traffic: Traffic, span: slice, ranking: Ranking, setting: Setting) -> "Windows":
        """The windows of some consecutive requests."""
        items = ranking.ranks[traffic.items[span]]
        if setting.window is None:
            starts = np.append(np.arange(0, len(items), setting.K), len(items))
        else:
            assert traffic.times is not None
            starts = run_starts(elapsed(traffic.times[span]) // setting.window)
        senders = places_in_runs(starts) if traffic.clients is None else traffic.clients[span]
        return Windows(starts, items, (senders % setting.K).astype(np.int32))

    @property
    def total(self) -> int:
        return len(self.starts) - 1

    def chosen(self, windows: Ints) -> "Windows":
        lengths = self.starts[windows + 1] - self.starts[windows]
        requests = ranges(self.starts[windows], lengths)
        return Windows(offsets(lengths), self.items[requests], self.receivers[requests])

    def sample(self, requests: int) -> "Windows":
        """Evenly spaced windows that have about so many requests in all."""
        if len(self.items) <= requests:
            return self
        count = -(-self.total * requests // len(self.items))
        return self.chosen((2 * np.arange(count) + 1) * self.total // (2 * count))

    def in_batches(self) -> Iterator["Windows"]:
        for batch in uneven_batches(self.starts, _BATCH_REQUESTS):
            yield self.chosen(np.arange(batch.start, batch.stop))

    def wants(self) -> Wants:
        windows = np.repeat(np.arange(self.total), np.diff(self.starts))
        ordered = Wants(windows, self.items, self.receivers, self.total).where(
            order_by(windows, self.items, self.receivers)
        )
        return ordered.where(run_starts(ordered.windows, ordered.items, ordered.receivers)[:-1])


def elapsed(times: Floats) -> Ints:
    """Microseconds since the first. Whole numbers keep a time on a window's edge from falling on the wrong side."""
    return np.asarray(np.rint((times - times[:1]) * MICROSECONDS), np.int64)


def run_starts(*columns: Ints) -> Ints:
    """Where each run of equal rows starts, and where the last one ends.

    >>> run_starts(np.array([7, 7, 7, 3]), np.array([0, 0, 1, 1])).tolist()
    [0, 2, 3, 4]
    """
    is_edge = np.ones(len(columns[0]) + 1, np.bool_)
    is_edge[1:-1] = False
    for column in columns:
        is_edge[1:-1] |= column[1:] != column[:-1]
    return np.flatnonzero(is_edge)


def places_in_runs(starts: Ints) -> Ints:
    """For each entry, how many come before it in its run."""
    return np.asarray(np.arange(starts[-1]) - np.repeat(starts[:-1], np.diff(starts)))


def order_by(*columns: Ints) -> Ints:
    """The stable order of rows of numbers from 0 up: by the first column, then by the second, and so on."""
    widths = [int(column.max(initial=0)) + 1 for column in columns]
    rows = len(columns[0])
    if math.prod(widths) * rows >= 1 << 63:
        return np.lexsort(columns[::-1])
    # A whole row and its place fit in one number, and sorting those is several times faster.
    keys = np.zeros(rows, np.int64)
    for column, width in zip(columns, widths, strict=True):
        keys = keys * width + column
    return np.asarray(np.sort(keys * rows + np.arange(rows)) % max(rows, 1))
