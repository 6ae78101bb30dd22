"""Choosing the coded placement, on the past alone.

A placement is flattered by the requests that it was learnt from. So candidates are ranked on the first part of the
past and tried on the rest. All are estimated, the best few are counted exactly, and the winner is then placed over
the ranking of the whole past.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cachesim import limits
from cachesim.analysis.planner.envelope import envelope
from cachesim.experiments.replay.counters import Estimate, Exact
from cachesim.experiments.replay.delivery import Counter, sent_bytes
from cachesim.experiments.replay.settings import Catalogue, Setting
from cachesim.experiments.replay.tiers import Room, filled, whole_items_only
from cachesim.experiments.replay.traffic import Ranking, Traffic
from cachesim.experiments.replay.windows import Wants, Windows
from cachesim.indexing import Ints
from cachesim.progress import track
from cachesim.schemes.operators.share import share
from cachesim.schemes.scheme import Scheme

RANKED_SHARE = Fraction(2, 3)
"""The part of the past that ranks the items while candidates are tried."""

_ESTIMATED_REQUESTS = 20_000
_COUNTED_REQUESTS = 100_000
_FIRST_SHARES = (0, 1 / 4, 1 / 2, 3 / 4, 15 / 16)
_FINER_STEPS = (1 / 8, 1 / 16, 1 / 32)
_FINALISTS = 4


class Candidate(NamedTuple):
    scheme: Scheme
    whole_share: float
    """As `Room.split` takes it."""
    estimate: float


def typical_size(sizes: Ints) -> int:
    """The median, of the items that have any bytes."""
    sizes = sizes[sizes > 0]
    return int(np.median(sizes)) if len(sizes) else 0


def allowed_F(ranking: Ranking, catalogue: Catalogue, min_packet: int) -> int:
    """Into how many packets a typical item can be cut."""
    for_seen = typical_size(ranking.cacheable("seen")) // min_packet
    own = typical_size(ranking.cacheable(catalogue)) // min_packet
    # Asking the planner is the slowest step of a search, so the catalogues share its answer if they nearly agree.
    return for_seen if abs(own - for_seen) <= own // 16 else own


def affordable_F(past: int, K: int) -> int:
    """The largest F that is searched, whatever the size of the items. Counting takes F steps for each request."""
    F = min((1 << 30) // max(past, 1), (1 << 23) // K, 1 << 16)
    return max(1 << 10, 1 << F.bit_length() >> 1)


class Search:
    """The best placement that can be found for one setting and one catalogue."""

    def __init__(self, traffic: Traffic, ranking: Ranking, setting: Setting, catalogue: Catalogue) -> None:
        self._setting = setting
        self._max_F = min(allowed_F(ranking, catalogue, setting.min_packet), affordable_F(traffic.past, setting.K))
        self._final_sizes = ranking.cacheable(catalogue)

        ranked = int(traffic.past * RANKED_SHARE)
        # Names often run in order of first appearance. Left in that order, the items that the rest of the past brings
        # would all come before those that only the future brings, and leaving those uncached would seem free.
        self._ranking = Ranking.of(traffic, ranked, shuffle_unseen=True)
        self._sizes = self._ranking.cacheable(catalogue)
        unseen = Windows.of(traffic, slice(ranked, traffic.past), self._ranking, setting)
        self._few_wants = unseen.sample(_ESTIMATED_REQUESTS).wants()
        self._many_wants = unseen.sample(_COUNTED_REQUESTS).wants()

    def best(self) -> Scheme:
        """A tiered scheme over the ranking of the whole past."""
        K, cache_bytes, given = self._setting.K, self._setting.cache_bytes, self._setting.scheme
        schemes = [given] if given else list(self._schemes())
        with track("choosing", len(schemes) + _FINALISTS, "scheme") as advance:
            candidates = []
            for scheme in schemes:
                candidates.append(self._best_split(scheme, _FIRST_SHARES, ()))
                advance(1)
            candidates.sort(key=lambda candidate: candidate.estimate)

            # Whole items only is the one to beat, unless the scheme was given.
            winner = None
            least = np.inf if given else self._sent(Exact, whole_items_only(K, self._sizes, cache_bytes))
            for rough in candidates[:_FINALISTS]:
                if rough.estimate < np.inf:
                    finalist = self._best_split(rough.scheme, (rough.whole_share,), _FINER_STEPS)
                    sent = self._sent(Exact, Room(rough.scheme, self._sizes, cache_bytes).split(finalist.whole_share))
                    if sent < least:
                        winner, least = finalist, sent
                advance(1)
        if winner is None:
            return whole_items_only(K, self._final_sizes, cache_bytes)
        split = Room(winner.scheme, self._final_sizes, cache_bytes).split(winner.whole_share)
        fuller = filled(winner.scheme, split, self._final_sizes, cache_bytes)
        return fuller if self._is_allowed(fuller) else split

    def _schemes(self) -> Iterator[Scheme]:
        """The planner's best arrays, and memory sharing between smaller ones, whose packets it cuts up further."""
        K = self._setting.K
        max_F = self._max_F
        if max_F < 2 or K < 2 or not self._setting.cache_bytes:
            return
        arrays = _envelope(K, max_F, limits.current())
        smaller = _envelope(K, max_F // 2, limits.current())
        halfway = [share(a, b, (a.memory_ratio + b.memory_ratio) / 2) for a, b in pairwise(smaller)]
        yield from (scheme for scheme in dict.fromkeys([*smaller, *arrays, *halfway]) if 0 < scheme.memory_ratio < 1)

    def _best_split(self, scheme: Scheme, shares: tuple[float, ...], steps: tuple[float, ...]) -> Candidate:
        """The best of these whole shares, moved by each step in turn wherever that is better still."""
        room = Room(scheme, self._sizes, self._setting.cache_bytes)
        final_room = Room(scheme, self._final_sizes, self._setting.cache_bytes)

        def tried(whole_share: float) -> Candidate:
            if not 0 <= whole_share < 1 or not self._is_allowed(final_room.split(whole_share)):
                return Candidate(scheme, whole_share, np.inf)
            return Candidate(scheme, whole_share, self._sent(Estimate, room.split(whole_share)))

        best = min(map(tried, shares), key=lambda candidate: candidate.estimate)
        for step in steps:
            nearby = [best, tried(best.whole_share - step), tried(best.whole_share + step)]
            best = min(nearby, key=lambda candidate: candidate.estimate)
        return best

    def _is_allowed(self, split: Scheme) -> bool:
        """Whether a typical coded item has packets that are large enough. A scheme that was given always is."""
        if self._setting.scheme:
            return True
        _, coded, _ = split.tiers.files(len(self._final_sizes))
        typical = typical_size(self._final_sizes[coded.start : coded.stop])
        return split.smallest_packet(typical) >= self._setting.min_packet

    def _sent(self, kind: type[Exact] | type[Estimate], split: Scheme) -> float:
        wants: Wants = self._many_wants if kind is Exact else self._few_wants
        counter: Counter = kind(split, self._ranking.sizes)
        return float(sent_bytes(wants, counter).with_xor.sum())


@lru_cache(maxsize=8)
def _envelope(K: int, max_F: int, _limits: limits.Limits) -> list[Scheme]:
    """A sweep asks for the same ones again and again. They depend on the limits too."""
    return envelope(K, max_F)
