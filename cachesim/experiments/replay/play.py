"""One setting: every strategy meets the same requests in the same windows."""

import numpy as np

from cachesim.errors import InputError
from cachesim.experiments.popular import most_popular
from cachesim.experiments.replay.conditions import conditions_of
from cachesim.experiments.replay.counters import Exact
from cachesim.experiments.replay.delivery import Sent, sent_bytes
from cachesim.experiments.replay.lru import lru_bytes
from cachesim.experiments.replay.results import CodedResult, ReplayResult
from cachesim.experiments.replay.saving import saving
from cachesim.experiments.replay.search import Search
from cachesim.experiments.replay.settings import CATALOGUES, MICROSECONDS, Catalogue, Setting
from cachesim.experiments.replay.tiers import given_tiers
from cachesim.experiments.replay.traffic import Ranking, Traffic
from cachesim.experiments.replay.verify import verify
from cachesim.experiments.replay.windows import Windows
from cachesim.indexing import Bools, Ints
from cachesim.progress import track
from cachesim.units import clip, show_size

ByStrategy = dict[str, Ints]
"""The bytes that each strategy sends in every window, simplest strategy first."""


class Player:
    """Plays one trace under any setting."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        self._ranking = Ranking.of(traffic, traffic.past)

    def __call__(self, setting: Setting) -> ReplayResult:
        traffic, ranking = self._traffic, self._ranking
        windows = Windows.of(traffic, slice(traffic.past, None), ranking, setting)
        counters = self._placements(setting)
        held = np.zeros(len(ranking.sizes), np.bool_)
        held[: ranking.seen] = most_popular(ranking.cacheable("seen"), setting.cache_bytes)
        ordinary = self._ordinary(windows, held, setting.cache_bytes)

        # The two catalogues often come to the same placement, which is then played once.
        distinct = {counter.scheme: counter for counter in counters.values()}
        played = {scheme: _coded(windows, counter, ordinary, setting.seed) for scheme, counter in distinct.items()}
        coded, coded_bytes = played[counters[setting.catalogue].scheme]

        sent = ordinary | {"coded": coded_bytes}
        order = _least_first(sent)
        if not coded.uses_xor and order[0] != "coded":
            order.remove("coded")  # it is an ordinary cache, and no rival to the one that it copies
        winner, runner_up = order[:2]
        return ReplayResult(
            users=setting.K,
            window=None if setting.window is None else setting.window / MICROSECONDS,
            cache_bytes=setting.cache_bytes,
            catalogue=setting.catalogue,
            windows=windows.total,
            sent_bytes={name: int(by_window.sum()) for name, by_window in sent.items()},
            winner=winner,
            margin=saving(sent[winner], sent[runner_up], runner_up),
            by_catalogue={catalogue: played[counter.scheme][0] for catalogue, counter in counters.items()},
            conditions=conditions_of(traffic, ranking, windows, setting, held),
        )

    def _placements(self, setting: Setting) -> dict[Catalogue, Exact]:
        ranking = self._ranking
        counters: dict[Catalogue, Exact] = {}
        for catalogue in CATALOGUES:
            if "seen" in counters and ranking.seen == len(ranking.sizes):  # the past has shown every item
                counters[catalogue] = counters["seen"]
                continue
            scheme = given_tiers(setting.scheme, len(ranking.cacheable(catalogue)))
            counter = Exact(scheme or Search(self._traffic, ranking, setting, catalogue).best(), ranking.sizes)
            largest = int(counter.layout.cache_bytes.max())
            if largest <= setting.cache_bytes:
                counters[catalogue] = counter
            elif catalogue == setting.catalogue:
                raise InputError(
                    f"{clip(counter.scheme.expression)} puts {show_size(largest)} in a cache, which is "
                    f"{show_size(largest - setting.cache_bytes)} more than --cache gives; "
                    "without tiered(...), replay finds tiers that fit"
                )
        return counters

    def _ordinary(self, windows: Windows, held: Bools, cache_bytes: int) -> ByStrategy:
        traffic, sizes = self._traffic, self._ranking.sizes
        none, popular = [], []
        for batch in windows.in_batches():
            distinct = batch.wants().once_a_window()
            none.append(distinct.plain_bytes(sizes, np.ones(len(distinct.items), np.bool_)))
            popular.append(distinct.plain_bytes(sizes, ~held[distinct.items]))
        lru = lru_bytes(traffic.items, traffic.sizes, traffic.past + windows.starts, cache_bytes)
        return {"none": np.concatenate(none), "popular": np.concatenate(popular), "lru": lru}


def _coded(windows: Windows, counter: Exact, ordinary: ByStrategy, seed: int) -> tuple[CodedResult, Ints]:
    """One placement's result, and its bytes in every window."""
    parts = []
    with track("replaying", len(windows.items), "request") as advance:
        for batch in windows.in_batches():
            parts.append(sent_bytes(batch.wants(), counter))
            advance(len(batch.items))
    sent = Sent(*np.concatenate(parts, axis=1))
    verified = verify(windows, counter, sent, seed)
    rival = _least_first(ordinary)[0]
    result = CodedResult(
        scheme=counter.scheme,
        largest_cache_bytes=int(counter.layout.cache_bytes.max()),
        sent_bytes=int(sent.with_xor.sum()),
        uncoded_bytes=int(sent.without_xor.sum()),
        saving=saving(sent.with_xor, ordinary[rival], rival),
        verified_windows=verified.windows,
        verified_in_full=verified.in_full,
        failures=verified.failures,
    )
    return result, sent.with_xor


def _least_first(sent: ByStrategy) -> list[str]:
    """The sort is stable, so a tie goes to the simpler."""
    return sorted(sent, key=lambda name: int(sent[name].sum()))
