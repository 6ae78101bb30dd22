"""The strategies that use no XOR. Each sends, once a window, whatever some receiver wants and lacks."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from cachesim.indexing import Bools, Ints, offsets
from cachesim.replaying.caches import PRIVATE_SHARES, Caches, Rule
from cachesim.replaying.overhearing.own import OwnRival, own_hits
from cachesim.replaying.overhearing.predicting import Predicting
from cachesim.replaying.policies import ALL_POLICIES, POLICIES, RIVAL_POLICIES
from cachesim.replaying.policies.walk import find_belady_hits
from cachesim.replaying.settings import Catalogue
from cachesim.replaying.traffic import Ranking
from cachesim.replaying.two_cores import on_two_cores
from cachesim.replaying.windows import Wants, Windows
from cachesim.workloads.popular import most_popular


class Rival(NamedTuple):
    sent: Ints
    """[measured window]"""
    served: int
    """The measured requests whose receiver held all of the item, and so did not wait."""
    rule: Rule | None = None
    """If several were tried, the one that sent least."""


def least(rivals: Iterable[Rival]) -> Rival:
    """The first of those that send least."""
    return min(rivals, key=lambda rival: int(rival.sent.sum()))


class Rivals:
    def __init__(self, windows: Windows, caches: Caches, ranking: Ranking) -> None:
        self._windows = windows
        self._caches = caches
        self._ranking = ranking
        self.is_popular = np.zeros(len(ranking.sizes), np.bool_)
        """[rank] What the most-popular cache holds."""
        self.is_popular[: ranking.seen] = most_popular(ranking.cacheable("seen"), caches.cache_bytes)

    @cached_property
    def with_whole_items(self) -> dict[str, Rival]:
        """The rivals that cache only whole items. They depend on neither the catalogue nor the coded design."""
        sizes = self._ranking.sizes
        rivals = {"none": self._fixed(np.zeros_like(sizes)), "popular": self._fixed(sizes * self.is_popular)}
        shares = [*PRIVATE_SHARES, Fraction(1)]
        rules = [Rule(policy, share) for policy, share in product(ALL_POLICIES, shares)]
        by_rule = dict(zip(rules, on_two_cores(self._following, rules, "uncoded caches"), strict=True))
        rivals |= {policy: by_rule[Rule(policy, Fraction(0))]._replace(rule=None) for policy in POLICIES}
        rivals["private"] = least(by_rule[Rule(policy, Fraction(1))] for policy in POLICIES)
        rivals["hybrid"] = least(
            by_rule[Rule(policy, share)] for policy in POLICIES for share in PRIVATE_SHARES if share
        )
        rivals |= {policy: least(by_rule[Rule(policy, share)] for share in shares) for policy in RIVAL_POLICIES}
        rivals["distinct"] = least(self._without_repeats())
        return rivals

    def own(self, rivals: dict[str, OwnRival], K: int) -> dict[str, Rival]:
        """The user's own rivals."""
        play = partial(own_hits, windows=self._windows, sizes=self._caches.sizes, K=K, room=self._caches.cache_bytes)
        return {name: self._missed(play(name, rival)) for name, rival in rivals.items()}

    def predicting(self, caches: Predicting) -> dict[str, Rival]:
        """`ahead` and `unused`, where they apply and can be afforded."""
        if not caches.is_affordable:
            return {}
        played = on_two_cores(lambda name: self._missed(caches.hits(name)), caches.names, "predicting caches")
        return dict(zip(caches.names, played, strict=True))

    def popular_and_a_part(self, catalogue: Catalogue) -> Rival:
        """The most-popular cache, with its spare room filled from the other items in order of rank."""
        held = self._ranking.sizes * self.is_popular
        cacheable = self._ranking.cacheable(catalogue)
        spare = self._caches.cache_bytes - int(held.sum())
        held[: len(cacheable)] += _in_order(cacheable - held[: len(cacheable)], spare)
        return self._fixed(held)

    def strictly_by_rank(self, catalogue: Catalogue) -> Rival:
        """The items in order of rank. The first that does not fit is cut, and is not passed over."""
        held = np.zeros_like(self._ranking.sizes)
        cacheable = self._ranking.cacheable(catalogue)
        held[: len(cacheable)] = _in_order(cacheable, self._caches.cache_bytes)
        return self._fixed(held)

    def belady(self) -> Rival:
        """Belady's cache. In training it sees one request at a time, so the length of a window has no effect there."""
        windows, caches = self._windows, self._caches
        first = int(windows.starts[windows.measured.start])
        steps = np.concatenate([np.arange(first, dtype=np.int32), first + windows.numbers[first:]])
        return self._missed(find_belady_hits(windows.items, steps, caches.sizes, caches.cache_bytes))

    def lacking(self, lacked: Callable[[Wants], Ints], rule: Rule | None = None) -> Rival:
        """A rival under which each want lacks the last `lacked` bytes of its item."""
        sent = []
        served = 0
        for wants in self._windows.measured_wants:
            lacked_bytes = lacked(wants)
            sent.append(wants.sent_once(lacked_bytes))
            served += int((wants.counts * (lacked_bytes == 0)).sum())
        return Rival(np.concatenate(sent), served, rule)

    def _fixed(self, held_by_rank: Ints) -> Rival:
        lacked_by_item = (self._ranking.sizes - held_by_rank)[self._ranking.ranks]
        return self.lacking(lambda wants: lacked_by_item[wants.items])

    def _following(self, rule: Rule) -> Rival:
        if rule.private_share == 1:
            return self._missed(self._caches.private_hits(rule), rule)
        hits = self._caches.hits(rule, self._caches.sizes)
        return self._missed(hits.private | hits.listed, rule)

    def _without_repeats(self) -> list[Rival]:
        """A repeat within a window costs nothing on the link, so these shared lists do not count it as a hit."""
        caches = self._caches
        is_repeat = self._windows.repeats()
        walk = caches.list_walk(is_repeat)

        def played(rule: Rule) -> Rival:
            is_hit = np.zeros(len(is_repeat), np.bool_)
            is_hit[~is_repeat] = caches.find_in_list(rule, caches.sizes, walk)
            return self.lacking(lambda wants: caches.sizes[wants.items] * ~_any_for_item(wants, is_hit), rule)

        return on_two_cores(played, [Rule(policy, Fraction(0)) for policy in ALL_POLICIES], "distinct caches")

    def _missed(self, is_hit: Bools, rule: Rule | None = None) -> Rival:
        sizes = self._caches.sizes
        return self.lacking(lambda wants: sizes[wants.items] * ~is_hit[wants.requests], rule)


def _any_for_item(wants: Wants, is_hit: Bools) -> Bools:
    """For each want, whether any request of its window for the same item is a hit."""
    starts = wants.item_starts
    return np.repeat(np.logical_or.reduceat(is_hit[wants.requests], starts[:-1]), np.diff(starts))


def _in_order(sizes: Ints, room: int) -> Ints:
    """The bytes that are held of each item, if they fill the room one after another.

    >>> _in_order(np.array([4, 9, 3]), room=8).tolist()
    [4, 4, 0]
    """
    ends = offsets(sizes)
    return np.diff(np.minimum(ends, min(room, int(ends[-1]))))
