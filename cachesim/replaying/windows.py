"""Which requests the server answers together, and which receiver each comes from."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from cachesim.indexing import Bools, Floats, Ints, ceil_div, ranges, uneven_batches
from cachesim.replaying.runs import order_by, places_in_runs, run_starts
from cachesim.replaying.settings import MICROSECONDS, Setting
from cachesim.replaying.traffic import Traffic

_BATCH_REQUESTS = 1 << 16
_BEFORE_VALIDATION = Fraction(2, 3)


@dataclass(frozen=True, eq=False)
class Wants:
    """Each distinct (window, item, receiver) of some windows, in that order. These windows count from 0."""

    windows: Ints
    items: Ints
    receivers: Ints
    requests: Ints
    """The place in the trace of the first such request."""
    counts: Ints
    """How many such requests there are."""
    window_count: int

    def where(self, chosen: Bools | Ints) -> "Wants":
        columns = (self.windows, self.items, self.receivers, self.requests, self.counts)
        windows, items, receivers, requests, counts = (column[chosen] for column in columns)
        return Wants(windows, items, receivers, requests, counts, self.window_count)

    def distinct(self) -> "Wants":
        """The first entry for each (window, item, receiver), in that order."""
        ordered = self.where(order_by(self.windows, self.items, self.receivers))
        firsts = run_starts(ordered.windows, ordered.items, ordered.receivers)[:-1]
        return replace(ordered.where(firsts), counts=np.add.reduceat(ordered.counts, firsts, dtype=np.int32))

    def by_columns(self, columns: int) -> "Wants":
        """Receiver c uses column c mod `columns`. Those of one column hold the same packets, so they count as one."""
        if self.receivers.max(initial=0) < columns:
            return self
        return replace(self, receivers=self.receivers % columns).distinct()

    @cached_property
    def item_starts(self) -> Ints:
        """Where the wants for each item of each window start, and where the last ones end."""
        return run_starts(self.windows, self.items)

    def per_window(self, entries: Ints, values: Ints) -> Ints:
        """For each window, the sum of the values that belong to these entries."""
        totals = np.zeros(self.window_count, values.dtype)
        np.add.at(totals, self.windows[entries], values)
        return totals

    def sent_once(self, lacked: Ints) -> Ints:
        """For each window, the bytes that are sent with no XOR, if each want lacks the last `lacked` of its item."""
        firsts = self.item_starts[:-1]
        return self.per_window(firsts, np.maximum.reduceat(lacked, firsts))


class Windows:
    """A whole trace, cut up. Window w is the requests `starts[w]` to `starts[w + 1]`.

    The windows of the training part come first. The last third of them is for `validation`: the designs are tried
    there. The `measured` windows follow.
    """

    def __init__(self, traffic: Traffic, setting: Setting) -> None:
        training = _firsts(traffic, range(traffic.past), setting)
        measured = _firsts(traffic, range(traffic.past, len(traffic.items)), setting)
        self.starts = np.concatenate([training, measured, [len(traffic.items)]])
        self.measured = range(len(training), len(self.starts) - 1)
        first_to_validate = int(np.searchsorted(training, int(traffic.past * _BEFORE_VALIDATION)))
        self.validation = range(max(0, min(first_to_validate, len(training) - 1)), len(training))

        # These three have an entry for each request.
        self.items = traffic.items
        self.numbers = np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), np.diff(self.starts))
        senders = places_in_runs(self.starts) if traffic.clients is None else traffic.clients
        self.receivers = (senders % setting.K).astype(np.int32)

    def receivers_before(self, window: int) -> int:
        """How many receivers ask before this window. They are the first ones."""
        return int(self.receivers[: self.starts[window]].max(initial=-1)) + 1

    def mean_requests(self, windows: range) -> float:
        return int(self.starts[windows.stop] - self.starts[windows.start]) / max(len(windows), 1)

    def repeats(self) -> Bools:
        """For each request, whether an earlier one of its window is for the same item."""
        is_repeat = np.ones(len(self.items), np.bool_)
        for part in uneven_batches(self.starts, _BATCH_REQUESTS):
            first = int(self.starts[part.start])
            requests = slice(first, self.starts[part.stop])
            windows = self.numbers[requests] - part.start
            items = self.items[requests]
            order = order_by(windows, items)
            is_repeat[first + order[run_starts(windows[order], items[order])[:-1]]] = False
        return is_repeat

    def sample(self, windows: range, requests: int) -> Ints:
        """An evenly spaced sample of these windows, with about `requests` requests in all."""
        all_requests = int(self.starts[windows.stop] - self.starts[windows.start])
        if all_requests <= requests:
            return np.arange(windows.start, windows.stop)
        count = ceil_div(len(windows) * requests, all_requests)
        return np.asarray(windows.start + (2 * np.arange(count) + 1) * len(windows) // (2 * count))

    def wants(self, chosen: Ints) -> Wants:
        lengths = self.starts[chosen + 1] - self.starts[chosen]
        requests = ranges(self.starts[chosen], lengths).astype(np.int32)
        windows = np.repeat(np.arange(len(chosen), dtype=np.int32), lengths)
        once = np.ones_like(requests)
        return Wants(windows, self.items[requests], self.receivers[requests], requests, once, len(chosen)).distinct()

    @cached_property
    def measured_wants(self) -> list[Wants]:
        """The measured windows, in batches that keep the temporary arrays small."""
        first = self.measured.start
        parts = uneven_batches(self.starts[first:], _BATCH_REQUESTS)
        return [self.wants(first + np.arange(part.start, part.stop)) for part in parts]


def _firsts(traffic: Traffic, requests: range, setting: Setting) -> Ints:
    """The first request of each window, if these consecutive requests are cut into windows."""
    if setting.window is None:
        return np.arange(requests.start, requests.stop, setting.K)
    assert traffic.times is not None
    times = traffic.times[requests.start : requests.stop]
    return requests.start + run_starts(elapsed(times) // setting.window)[:-1]


def elapsed(times: Floats) -> Ints:
    """Microseconds since the first. Whole numbers keep a time on a window's edge from falling on the wrong side."""
    return np.asarray(np.rint((times - times[:1]) * MICROSECONDS), np.int64)
