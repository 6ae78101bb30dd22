"""How a window's requests for the coded tier are sent: in which rounds, and as XOR slots or as plain packets.

Each window takes the shortest of three ways:

1. Plain packets only. Each packet that someone wants and lacks is sent once.
2. Rounds. A receiver's items are sorted, largest first, and round r takes the r-th of each receiver. A round is
   sent as XOR slots if that is shorter. The items of the other rounds are sent as plain packets, once a window.
3. The same, except that an item which many receivers want is sent as plain packets, and takes no place in a round.
"""

from typing import NamedTuple, Protocol

import numpy as np

from cachesim.experiments.replay.windows import Wants, order_by, places_in_runs, run_starts
from cachesim.indexing import Bools, Ints
from cachesim.schemes.scheme import Scheme
from cachesim.system.counting import Asks

PLAIN = -1
"""In place of a round: sent as plain packets."""


class Counter(Protocol):
    """What a tiered scheme sends for its coded tier."""

    scheme: Scheme
    sizes: Ints
    """[rank]"""

    def xor_bytes(self, rounds: Asks) -> Ints:
        """For each round, the bytes of its slots."""

    def plain_bytes(self, askers: Asks) -> Ints:
        """For each set of receivers that want one item, the bytes of it that any of them lacks."""


class Delivery(NamedTuple):
    rounds: Ints
    """[want] Its round in its window, or PLAIN."""
    sent_bytes: Ints
    """[window]"""


class Sent(NamedTuple):
    """What all three tiers send in each window."""

    with_xor: Ints
    without_xor: Ints


def sent_bytes(wants: Wants, counter: Counter) -> Sent:
    _, coded, uncached = counter.scheme.tiers.files(len(counter.sizes))
    distinct = wants.once_a_window()
    uncached_bytes = distinct.plain_bytes(counter.sizes, distinct.items >= uncached.start)
    coded_wants = in_tier(wants, coded)
    plain = _as_plain_packets(coded_wants, counter)
    return Sent(uncached_bytes + deliver(coded_wants, counter, plain).sent_bytes, uncached_bytes + plain.sent_bytes)


def in_tier(wants: Wants, tier: range) -> Wants:
    return wants.where((tier.start <= wants.items) & (wants.items < tier.stop))


def deliver(wants: Wants, counter: Counter, plain: Delivery | None = None) -> Delivery:
    """The shortest way to send each window. `wants` are all for the coded tier, and `plain` is way 1, if known."""
    best = plain or _as_plain_packets(wants, counter)
    rounds = _round_numbers(wants, counter.sizes)
    best = _shorter(wants, best, _in_rounds(wants, rounds, counter))

    # Each receiver in a full round adds load / K of an item to it. Plain packets add at most one item in all.
    askers = np.diff(run_starts(wants.windows, wants.items))
    is_much_wanted = np.repeat(askers * float(counter.scheme.load) > counter.scheme.K, askers)
    can_gain = _in_a_window_with(wants, is_much_wanted) & _in_a_window_with(wants, rounds > 0)
    if not can_gain.any():
        return best
    takes_a_round = can_gain & ~is_much_wanted
    rounds = np.full(len(rounds), PLAIN)
    rounds[takes_a_round] = _round_numbers(wants.where(takes_a_round), counter.sizes)
    return _shorter(wants, best, _in_rounds(wants, rounds, counter))


def _round_numbers(wants: Wants, sizes: Ints) -> Ints:
    """For each want, how many of its receiver's wants in that window come first: the larger, and then by rank."""
    own_sizes = sizes[wants.items]
    order = order_by(wants.windows, wants.receivers, own_sizes.max(initial=0) - own_sizes)
    rounds = np.empty(len(order), np.int64)
    rounds[order] = places_in_runs(run_starts(wants.windows[order], wants.receivers[order]))
    return rounds


def _in_rounds(wants: Wants, rounds: Ints, counter: Counter) -> Delivery:
    """Send each of these rounds as XOR slots if that is shorter, and everything else as plain packets."""
    in_a_round = np.flatnonzero(rounds != PLAIN)
    order = in_a_round[order_by(wants.windows[in_a_round], rounds[in_a_round])]
    ordered = wants.where(order)  # by window, round and item
    round_starts = run_starts(ordered.windows, rounds[order])
    item_starts = run_starts(ordered.windows, rounds[order], ordered.items)

    xor = counter.xor_bytes(Asks(round_starts, ordered.receivers, ordered.items))
    plain_by_item = counter.plain_bytes(Asks(item_starts, ordered.receivers, ordered.items))
    plain = np.add.reduceat(plain_by_item, np.searchsorted(item_starts, round_starts[:-1]))
    uses_xor = xor < plain

    kept_rounds = rounds.copy()
    kept_rounds[order[np.repeat(~uses_xor, np.diff(round_starts))]] = PLAIN
    slots = ordered.per_window(round_starts[:-1], xor * uses_xor)
    packets = _as_plain_packets(wants.where(kept_rounds == PLAIN), counter).sent_bytes
    return Delivery(kept_rounds, slots + packets)


def _as_plain_packets(wants: Wants, counter: Counter) -> Delivery:
    starts = run_starts(wants.windows, wants.items)
    lacked = counter.plain_bytes(Asks(starts, wants.receivers, wants.items))
    return Delivery(np.full(len(wants.items), PLAIN), wants.per_window(starts[:-1], lacked))


def _shorter(wants: Wants, first: Delivery, second: Delivery) -> Delivery:
    """Window by window. A tie goes to the first."""
    is_second = second.sent_bytes < first.sent_bytes
    rounds = np.where(is_second[wants.windows], second.rounds, first.rounds)
    return Delivery(rounds, np.minimum(first.sent_bytes, second.sent_bytes))


def _in_a_window_with(wants: Wants, is_marked: Bools) -> Bools:
    has_mark = np.zeros(wants.window_count, np.bool_)
    has_mark[wants.windows[is_marked]] = True
    return has_mark[wants.windows]
