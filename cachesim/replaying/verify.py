"""Checking the counts of a seeded sample of windows against real bytes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cachesim import limits
from cachesim.engine.arrays.counting import Asks
from cachesim.engine.arrays.layout import Segment
from cachesim.indexing import Ints, batches, uneven_batches
from cachesim.pda.array import PDA
from cachesim.pda.numbering import close_gaps
from cachesim.progress import track
from cachesim.replaying.counters import Exact, asks_to
from cachesim.replaying.delivery import Sent, as_streams, deliver
from cachesim.replaying.designs import Design
from cachesim.replaying.made_bytes import PERIOD
from cachesim.replaying.on_bytes import Outcome, send_stripe
from cachesim.replaying.runs import run_starts
from cachesim.replaying.windows import Wants, Windows

SAMPLE_WINDOWS = 8
SAMPLE_BYTES = 256 << 20
SAMPLE_REQUESTS = 1000
"""The sample ends at the first of these three limits, but has at least one window."""
FULL_BYTES = 1 << 30
FULL_REQUESTS = 10_000
"""Of a window that passes either, only the first stripe of its first requests is sent."""
STRIPE_BYTES = 128 << 20
_ASKS_AT_ONCE = 1000
_CELLS_AT_ONCE = 1 << 18


class Verified(NamedTuple):
    windows: int
    in_full: bool
    failures: int
    """Windows in which a receiver got wrong bytes, or whose bytes were not as many as were counted."""


def verify(windows: Windows, design: Design, counter: Exact, sent: Sent, seed: int) -> Verified:
    """Place, encode and decode some of the measured windows, whose bytes `sent` counts."""
    sample = _sample(windows, counter.sizes, sent, seed)
    # A whole item is the one packet of an array with no star. Everyone overhears it, so one receiver stands for all.
    whole_items = Segment(PDA.unchecked(np.ones((1, 1), np.int64)), counter.sizes, range(len(counter.sizes)))
    failures = 0
    all_in_full = True
    with track("verifying", len(sample), "window") as advance:
        for number in sample:
            wants = windows.wants(np.array([windows.measured[number]]))
            in_full = len(wants.items) <= FULL_REQUESTS and int(counter.sizes[wants.items].sum()) <= FULL_BYTES
            holding = design.holding(wants)
            missing = np.unique(wants.items[holding.is_missing])
            for_all = Asks(np.arange(len(missing) + 1), np.zeros_like(missing), missing)
            outcomes = [
                *_send_uncoded(whole_items, for_all, in_full),
                *_send_coded(wants.where(holding.is_coded).by_columns(counter.scheme.K), counter, in_full),
            ]
            is_right = all(outcome.is_right for outcome in outcomes)
            is_as_counted = sum(outcome.sent_bytes for outcome in outcomes) == sent.with_xor[number]
            if not is_right or (in_full and not is_as_counted):
                failures += 1
            all_in_full &= in_full
            advance(1)
    return Verified(len(sample), all_in_full, failures)


def _sample(windows: Windows, sizes: Ints, sent: Sent, seed: int) -> list[int]:
    """Random measured windows, counted from the first. If XOR shortens any window, it shortens the first drawn."""
    rng = np.random.default_rng(seed)
    total = len(windows.measured)
    drawn = rng.choice(total, min(SAMPLE_WINDOWS, total), replace=False).tolist()
    shortened = np.flatnonzero(sent.with_xor < sent.without_xor)
    if len(shortened):
        drawn = list(dict.fromkeys([int(rng.choice(shortened)), *drawn]))[:SAMPLE_WINDOWS]
    starts = windows.starts[windows.measured.start :]
    requested = [windows.items[starts[number] : starts[number + 1]] for number in drawn]
    requests_so_far = np.cumsum([len(items) for items in requested])
    bytes_so_far = np.cumsum([sizes[items].sum() for items in requested])
    fitting = int(((requests_so_far <= SAMPLE_REQUESTS) & (bytes_so_far <= SAMPLE_BYTES)).sum())
    return list(drawn[: max(1, fitting)])


def _send_coded(wants: Wants, counter: Exact, in_full: bool) -> Iterator[Outcome]:
    is_streamed = deliver(wants, counter).is_streamed
    streams = as_streams(wants.where(is_streamed))
    uncoded = wants.where(~is_streamed)
    askers = Asks(uncoded.item_starts, uncoded.receivers, uncoded.items)
    for segment in counter.layout.segments:
        yield from _send_streams(segment, asks_to(segment, streams)[1], in_full)
        yield from _send_uncoded(segment, asks_to(segment, askers)[1], in_full)


def _send_streams(segment: Segment, asks: Asks, in_full: bool) -> Iterator[Outcome]:
    """`asks` are in order of user."""
    if not asks.sets:
        return
    kept = slice(None if in_full else _ASKS_AT_ONCE)
    firsts = run_starts(asks.users[kept])[:-1]
    streams = np.split(asks.files[kept], firsts[1:])
    array, _ = close_gaps(segment.pda.array[:, asks.users[firsts]])
    for columns in _stripes(segment, streams, in_full):
        yield send_stripe(segment, PDA.unchecked(array), streams, columns)


def _send_uncoded(segment: Segment, askers: Asks, in_full: bool) -> Iterator[Outcome]:
    """Each set of `askers` is for one item. Each packet that any of them lacks is sent once, in a slot of its own.

    They all hear the same packets. So one receiver, which holds only what all of them hold, decodes for the set.
    """
    at_once = min(_ASKS_AT_ONCE, _CELLS_AT_ONCE // segment.pda.F)
    for batch in uneven_batches(askers.starts, at_once):
        starts, users, items = askers.part(batch)
        is_lacked = np.logical_or.reduceat(segment.pda.array[:, users] != 0, starts[:-1], axis=1)  # [row, item]
        labels = np.cumsum(is_lacked.T).reshape(-1, segment.pda.F).T
        pda = PDA.unchecked(np.where(is_lacked, labels, 0))
        streams = list(items[starts[:-1], None])
        for columns in _stripes(segment, streams, in_full):
            yield send_stripe(segment, pda, streams, columns)
        if not in_full:
            return


def _stripes(segment: Segment, streams: list[Ints], in_full: bool) -> list[range]:
    """The columns of stripes that are small enough for memory."""
    room = min(STRIPE_BYTES, limits.current().max_memory // 8)
    packet_sizes = np.array([segment.packet_sizes[items].sum() for items in streams])
    widest = int(packet_sizes.max())
    width = min(widest, PERIOD)
    while width > 1 and np.minimum(packet_sizes, width).sum() * segment.pda.F > room:
        width = -(-width // 2)
    sent_columns = widest if in_full else width
    return [range(columns.start, columns.stop) for columns in batches(sent_columns, 1, width)]
