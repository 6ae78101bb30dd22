"""Measuring what helps coding or hinders it, so that a report can say why."""

import numpy as np

from cachesim.indexing import Ints, ceil_div
from cachesim.replaying.choice.arrays import affordable_F, allowed_F, typical_size
from cachesim.replaying.groups import has_groups
from cachesim.replaying.results import Conditions
from cachesim.replaying.rivals import Rivals
from cachesim.replaying.runs import order_by, run_starts
from cachesim.replaying.settings import MICROSECONDS, Setting
from cachesim.replaying.tiers import whole_items_only
from cachesim.replaying.traffic import Ranking, Traffic
from cachesim.replaying.windows import Windows, elapsed
from cachesim.workloads.popular import most_popular

_LOOKED_AT = 1_000_000


def conditions_of(traffic: Traffic, ranking: Ranking, windows: Windows, setting: Setting, rivals: Rivals) -> Conditions:
    sizes = traffic.sizes
    # [item] The last is what `popular` would lack if it could also hold the items that training never saw.
    is_held = rivals.is_popular[ranking.ranks]
    new_bytes = sizes * (ranking.ranks >= ranking.seen)
    informed_lacks = sizes * ~most_popular(ranking.sizes, setting.cache_bytes)[ranking.ranks]

    active = 0
    missed_bytes = padded_bytes = 0.0
    for wants in windows.measured_wants:
        missed = wants.where(~is_held[wants.items])
        by_receiver = missed.where(order_by(missed.windows, missed.receivers))
        active += len(run_starts(by_receiver.windows, by_receiver.receivers)) - 1
        starts = run_starts(missed.windows)
        missed_sizes = sizes[missed.items].astype(np.float64)
        missed_bytes += missed_sizes.sum()
        padded_bytes += (np.maximum.reduceat(missed_sizes, starts[:-1]) * np.diff(starts)).sum()

    possible_F = allowed_F(ranking, setting.catalogue, setting.min_packet)
    searched_F = min(possible_F, affordable_F(windows, setting))
    in_order = whole_items_only(ranking.cacheable("seen"), setting.cache_bytes).whole
    in_validation = windows.mean_requests(windows.validation)
    audience, return_share = _audience_and_returns(windows, sizes)
    return Conditions(
        requested_bytes=int(sizes[traffic.items[traffic.past :]].sum()),
        unforetold_bytes=int(rivals.lacking(lambda wants: new_bytes[wants.items]).sent.sum()),
        informed_popular_bytes=int(rivals.lacking(lambda wants: informed_lacks[wants.items]).sent.sum()),
        active_receivers=active / len(windows.measured),
        size_spread=float(padded_bytes / missed_bytes) if missed_bytes else 1.0,
        typical_item_bytes=typical_size(ranking.cacheable(setting.catalogue)),
        searched_F=None if setting.scheme else searched_F,
        is_F_capped=not setting.scheme and searched_F < possible_F,
        is_blocked=2 * int(ranking.sizes[:in_order].sum()) < int(sizes[is_held].sum()),
        mean_delay=_mean_delay(traffic, setting.window),
        validation_windows=len(windows.validation),
        busier_by=windows.mean_requests(windows.measured) / in_validation if in_validation else 1.0,
        audience=audience,
        return_share=return_share,
        longest_span=_longest_span(traffic, windows, setting.window),
        has_groups=traffic.clients is not None and has_groups(windows.items, windows.receivers),
    )


def _audience_and_returns(windows: Windows, sizes: Ints) -> tuple[float, float]:
    """`Conditions.audience` and `return_share`, over the whole trace. In a long one, every n-th item is used."""
    n = ceil_div(len(windows.items), _LOOKED_AT)
    requests = np.flatnonzero(windows.items % n == windows.items[0] % n)
    requests = requests[order_by(windows.items[requests], windows.receivers[requests])]
    items = windows.items[requests]
    receivers = windows.receivers[requests]
    wanted_items = items[run_starts(items, receivers, windows.numbers[requests])[:-1]]
    first_wanted_items = items[run_starts(items, receivers)[:-1]]

    wanted_bytes = sizes[wanted_items].astype(np.float64)
    total = float(wanted_bytes.sum())
    if not total:
        return 0.0, 0.0
    askers = np.bincount(first_wanted_items)[wanted_items]
    audience = float((askers * wanted_bytes).sum()) / total / windows.receivers_before(windows.measured.stop)
    return audience, 1 - float(sizes[first_wanted_items].sum()) / total


def _longest_span(traffic: Traffic, windows: Windows, window: int | None) -> float | None:
    if window is not None or traffic.times is None:
        return None
    firsts = windows.starts[windows.measured.start : -1]
    return float((np.maximum.reduceat(traffic.times, firsts) - np.minimum.reduceat(traffic.times, firsts)).max())


def _mean_delay(traffic: Traffic, window: int | None) -> float | None:
    if window is None or traffic.times is None:
        return None
    waits = window - elapsed(traffic.times[traffic.past :]) % window
    return float(waits.mean()) / MICROSECONDS
