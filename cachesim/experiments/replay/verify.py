"""Checking the counts of a seeded sample of windows against real bytes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cachesim import limits
from cachesim.experiments.replay.counters import Exact, asks_to
from cachesim.experiments.replay.delivery import PLAIN, Sent, deliver, in_tier
from cachesim.experiments.replay.made_bytes import PERIOD
from cachesim.experiments.replay.on_bytes import Outcome, Stripe
from cachesim.experiments.replay.windows import Wants, Windows, order_by, run_starts
from cachesim.indexing import Ints, batches, uneven_batches
from cachesim.progress import track
from cachesim.system.counting import Asks
from cachesim.system.layout import Segment

SAMPLE_WINDOWS = 8
SAMPLE_BYTES = 256 << 20
SAMPLE_REQUESTS = 1000
"""The sample ends at the first of these three limits, but has at least one window."""
FULL_BYTES = 1 << 30
FULL_REQUESTS = 10_000
"""Of a window that passes either, only the first stripe of its first rounds and items is sent."""
STRIPE_BYTES = 128 << 20
_ASKS_AT_ONCE = 1000


class Verified(NamedTuple):
    windows: int
    in_full: bool
    failures: int
    """Windows in which a receiver got wrong bytes, or whose bytes were not as many as were counted."""


def verify(windows: Windows, counter: Exact, sent: Sent, seed: int) -> Verified:
    """Place, encode and decode some of the windows that `sent` counts."""
    sample = _sample(windows, counter.sizes, sent, seed)
    failures = 0
    all_in_full = True
    with track("verifying", len(sample), "window") as advance:
        for number in sample:
            window = windows.chosen(np.array([number]))
            in_full = len(window.items) <= FULL_REQUESTS and int(counter.sizes[window.items].sum()) <= FULL_BYTES
            outcomes = list(_send_window(window.wants(), counter, in_full))
            is_right = all(outcome.is_right for outcome in outcomes)
            is_as_counted = sum(outcome.sent_bytes for outcome in outcomes) == sent.with_xor[number]
            if not is_right or (in_full and not is_as_counted):
                failures += 1
            all_in_full &= in_full
            advance(1)
    return Verified(len(sample), all_in_full, failures)


def _sample(windows: Windows, sizes: Ints, sent: Sent, seed: int) -> list[int]:
    """Random windows. If XOR shortens any window, it shortens the first."""
    rng = np.random.default_rng(seed)
    drawn = rng.choice(windows.total, min(SAMPLE_WINDOWS, windows.total), replace=False).tolist()
    shortened = np.flatnonzero(sent.with_xor < sent.without_xor)
    if len(shortened):
        drawn = list(dict.fromkeys([int(rng.choice(shortened)), *drawn]))[:SAMPLE_WINDOWS]
    chosen = windows.chosen(np.array(drawn))
    requests_so_far = chosen.starts[1:]
    bytes_so_far = np.cumsum(sizes[chosen.items])[requests_so_far - 1]
    fitting = int(((requests_so_far <= SAMPLE_REQUESTS) & (bytes_so_far <= SAMPLE_BYTES)).sum())
    return list(drawn[: max(1, fitting)])


def _send_window(wants: Wants, counter: Exact, in_full: bool) -> Iterator[Outcome]:
    for segment in counter.layout.segments:
        own = in_tier(wants, segment.files)
        # In the other two tiers, a receiver lacks nothing of an item or all of it, and nothing is XORed.
        rounds = deliver(own, counter).rounds if segment.tier == "coded" else np.full(len(own.items), PLAIN)

        by_round = order_by(rounds - PLAIN)
        in_a_round = by_round[rounds[by_round] != PLAIN]
        xored = Asks(run_starts(rounds[in_a_round]), own.receivers[in_a_round], own.items[in_a_round])
        for stripe in _stripes(segment, xored, in_full):
            yield stripe.send_as_slots()

        plain = own.where(rounds == PLAIN)
        for stripe in _stripes(segment, Asks(run_starts(plain.items), plain.receivers, plain.items), in_full):
            yield stripe.send_as_packets()


def _stripes(segment: Segment, asks: Asks, in_full: bool) -> Iterator[Stripe]:
    """The asks that are this segment's, in pieces that are small enough for memory."""
    _, own = asks_to(segment, asks)
    room = min(STRIPE_BYTES, limits.current().max_memory // 8)
    for batch in uneven_batches(own.starts, _ASKS_AT_ONCE):
        part = own.part(batch)
        widest = int(segment.packet_sizes[part.files].max())
        width = min(widest, PERIOD)
        while width > 1 and np.minimum(segment.packet_sizes[part.files], width).sum() * segment.pda.F > room:
            width = -(-width // 2)
        for columns in batches(widest, 1, width):
            yield Stripe(segment, part, range(columns.start, columns.stop))
            if not in_full:
                return
