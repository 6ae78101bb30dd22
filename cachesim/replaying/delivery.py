"""How a window's requests for coded items are sent: in streams through the XOR slots, or as uncoded packets.

Receivers may share a column of the array, and below they then count as one receiver.
A receiver's stream joins packet f of all its items into one packet f, so one pass of the array serves the window.
An item that many receivers want is cheaper as uncoded packets, since each of those is sent only once. So an item
joins the streams only if at most a certain number of receivers want it, and each window takes its best limit.
"""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cachesim.engine.arrays.counting import Asks
from cachesim.indexing import Bools, Ints
from cachesim.replaying.counters import Counter
from cachesim.replaying.designs import Design
from cachesim.replaying.runs import order_by, run_starts
from cachesim.replaying.windows import Wants
from cachesim.schemes.scheme import Scheme


class Delivery(NamedTuple):
    is_streamed: Bools
    """[want]"""
    with_xor: Ints
    """[window]"""
    without_xor: Ints
    """[window] What it would take if nothing were streamed."""


class Sent(NamedTuple):
    """All that a design sends in each window."""

    with_xor: Ints
    without_xor: Ints


def sent_bytes(wants: Wants, design: Design, counter: Counter) -> Sent:
    holding = design.holding(wants)
    whole_items = wants.sent_once(counter.sizes[wants.items] * holding.is_missing)
    delivery = deliver(wants.where(holding.is_coded).by_columns(counter.scheme.K), counter)
    return Sent(whole_items + delivery.with_xor, whole_items + delivery.without_xor)


def deliver(wants: Wants, counter: Counter) -> Delivery:
    """The shortest way to send each window, if `wants` are all for coded items. A tie goes to the lower limit."""
    # These three have an entry for each item of each window.
    starts = wants.item_starts
    askers = np.diff(starts)
    uncoded = counter.uncoded_bytes(Asks(starts, wants.receivers, wants.items))
    windows = wants.windows[starts[:-1]]

    without_xor = wants.per_window(starts[:-1], uncoded)
    least = without_xor.copy()
    best_limits = np.zeros(wants.window_count, np.int64)
    for lower, limit in pairwise(_limits(counter.scheme)):
        # Only a window with an item between the two limits is sent differently now.
        changes = np.zeros(wants.window_count, np.bool_)
        changes[windows[(lower < askers) & (askers <= limit)]] = True
        streamed = wants.where(np.repeat(changes[windows] & (askers <= limit), askers))
        total = _slot_bytes(streamed, counter) + wants.per_window(starts[:-1], uncoded * (askers > limit))
        is_shorter = changes & (total < least)
        least[is_shorter] = total[is_shorter]
        best_limits[is_shorter] = limit
    return Delivery(np.repeat(askers <= best_limits[windows], askers), least, without_xor)


def _limits(scheme: Scheme) -> list[int]:
    """The limits to try on the receivers of a streamed item: 0, 1, "few", half of that, and K.

    Each receiver adds about load / K of an item to the slots, and uncoded packets add at most one item in all. So
    "few" is at most K / load. In a window that is not full it is less, so half of that is tried too.
    """
    few = int(scheme.K / max(scheme.load, Fraction(1)))
    return sorted({0, 1, few // 2, few, scheme.K})


def as_streams(wants: Wants) -> Asks:
    """A set of asks for each window that has wants, in order of receiver."""
    ordered = wants.where(order_by(wants.windows, wants.receivers))
    return Asks(run_starts(ordered.windows), ordered.receivers, ordered.items)


def _slot_bytes(wants: Wants, counter: Counter) -> Ints:
    streams = as_streams(wants)
    return wants.per_window(streams.starts[:-1], counter.xor_bytes(streams))
