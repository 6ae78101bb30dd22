"""Measuring what helps coding or hinders it, so that a report can say why."""

import numpy as np

from cachesim.experiments.popular import most_popular
from cachesim.experiments.replay.results import Conditions
from cachesim.experiments.replay.search import affordable_F, allowed_F, typical_size
from cachesim.experiments.replay.settings import MICROSECONDS, Setting
from cachesim.experiments.replay.tiers import whole_items_only
from cachesim.experiments.replay.traffic import Ranking, Traffic
from cachesim.experiments.replay.windows import Windows, elapsed, order_by, run_starts
from cachesim.indexing import Bools


def conditions_of(traffic: Traffic, ranking: Ranking, windows: Windows, setting: Setting, held: Bools) -> Conditions:
    """`held` says, by rank, what the most-popular cache holds."""
    sizes = ranking.sizes
    held_if_informed = most_popular(sizes, setting.cache_bytes)
    unforetold_bytes = informed_bytes = active = 0
    missed_bytes = padded_bytes = 0.0
    for batch in windows.in_batches():
        wants = batch.wants()
        distinct = wants.once_a_window()
        unforetold_bytes += int(distinct.plain_bytes(sizes, distinct.items >= ranking.seen).sum())
        informed_bytes += int(distinct.plain_bytes(sizes, ~held_if_informed[distinct.items]).sum())

        missed = wants.where(~held[wants.items])
        by_receiver = missed.where(order_by(missed.windows, missed.receivers))
        active += len(run_starts(by_receiver.windows, by_receiver.receivers)) - 1
        starts = run_starts(missed.windows)
        missed_sizes = sizes[missed.items].astype(np.float64)
        missed_bytes += missed_sizes.sum()
        padded_bytes += (np.maximum.reduceat(missed_sizes, starts[:-1]) * np.diff(starts)).sum()

    possible_F = allowed_F(ranking, setting.catalogue, setting.min_packet)
    searched_F = min(possible_F, affordable_F(traffic.past, setting.K))
    in_order = whole_items_only(setting.K, sizes[: ranking.seen], setting.cache_bytes).tiers.whole
    return Conditions(
        requested_bytes=int(sizes[windows.items].sum()),
        unforetold_bytes=unforetold_bytes,
        informed_popular_bytes=informed_bytes,
        active_receivers=active / windows.total,
        size_spread=float(padded_bytes / missed_bytes) if missed_bytes else 1.0,
        typical_item_bytes=typical_size(ranking.cacheable(setting.catalogue)),
        searched_F=None if setting.scheme else searched_F,
        is_F_capped=not setting.scheme and searched_F < possible_F,
        is_blocked=2 * int(sizes[:in_order].sum()) < int(sizes[held].sum()),
        mean_delay=_mean_delay(traffic, setting.window),
    )


def _mean_delay(traffic: Traffic, window: int | None) -> float | None:
    if window is None or traffic.times is None:
        return None
    waits = window - elapsed(traffic.times[traffic.past :]) % window
    return float(waits.mean()) / MICROSECONDS
