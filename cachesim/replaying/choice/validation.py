"""Trying designs on the last third of the training part.

A design looks too good on the requests that it has learnt from. So it learns from the first two thirds of the
training part, and is tried on the rest. Many designs are estimated, and only the best few are counted exactly.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cachesim.indexing import Ints
from cachesim.replaying.caches import Caches
from cachesim.replaying.counters import Estimate, Exact
from cachesim.replaying.delivery import deliver, sent_bytes
from cachesim.replaying.designs import Design
from cachesim.replaying.settings import Setting
from cachesim.replaying.traffic import Ranking, Traffic
from cachesim.replaying.windows import Windows
from cachesim.schemes.scheme import Scheme
from cachesim.theory.frontier import lower_hull

FINALISTS = 4
_SCREENED_REQUESTS = 3000
_ESTIMATED_REQUESTS = 20_000
_COUNTED_REQUESTS = 100_000
_MINIATURE_REQUESTS = 250_000
_MINIATURE_ITEMS = 20_000
"""A miniature keeps at least so many training requests, and so many items."""


class Finalist(NamedTuple):
    design: Design
    sent: Ints
    """[window] What it sent in validation."""

    @property
    def total(self) -> int:
        return int(self.sent.sum())


class Validation:
    """Some traffic under one setting. `ranking` is that of the whole training part."""

    def __init__(self, traffic: Traffic, ranking: Ranking, windows: Windows, caches: Caches, setting: Setting) -> None:
        self.traffic = traffic
        self.ranking = ranking
        self.windows = windows
        self.caches = caches
        self.setting = setting
        self._loads: dict[Scheme, float] = {}
        self._fewest_wants = windows.wants(windows.sample(windows.validation, _SCREENED_REQUESTS))
        self._few_wants = windows.wants(windows.sample(windows.validation, _ESTIMATED_REQUESTS))
        self._many_wants = windows.wants(windows.sample(windows.validation, _COUNTED_REQUESTS))

    def with_least_load(self, schemes: list[Scheme]) -> list[Scheme]:
        """The schemes that no memory sharing between two others beats, in windows as full as these."""
        if len(schemes) < 2:
            return schemes
        by_memory = sorted(schemes, key=lambda scheme: scheme.memory_ratio)
        corners = lower_hull(by_memory, lambda scheme: (float(scheme.memory_ratio), self._load(scheme)))
        memory = [float(corner.memory_ratio) for corner in corners]
        loads = [self._load(corner) for corner in corners]
        least = np.interp([float(scheme.memory_ratio) for scheme in by_memory], memory, loads) * (1 + 1e-9)
        return [scheme for scheme, limit in zip(by_memory, least, strict=True) if self._load(scheme) <= limit]

    def _load(self, scheme: Scheme) -> float:
        """About how many bytes a scheme sends if every item is coded."""
        if scheme not in self._loads:
            wants = self._fewest_wants.by_columns(scheme.K)
            self._loads[scheme] = float(deliver(wants, Estimate(scheme, self.traffic.sizes)).with_xor.sum())
        return self._loads[scheme]

    def estimate(self, design: Design) -> float:
        """About how many bytes a design sends. This builds no array."""
        return float(sent_bytes(self._few_wants, design, Estimate(design.scheme, self.traffic.sizes)).with_xor.sum())

    def count(self, design: Design) -> Ints:
        """The bytes that it sends in each window."""
        return sent_bytes(self._many_wants, design, Exact(design.scheme, self.traffic.sizes)).with_xor

    @cached_property
    def early_ranking(self) -> Ranking:
        """The ranking from the requests before the validation."""
        # Items are often numbered in order of first appearance. If the unseen ones kept that order, the ranking would
        # reveal which of them the validation asks for. So they are shuffled.
        first_request = int(self.windows.starts[self.windows.validation.start])
        return Ranking.of(self.traffic, first_request, shuffle_unseen=True)

    def miniature(self) -> "Validation":
        """A long trace, scaled down for the first estimates. A short one stays as it is.

        It keeps every n-th item by rank. The caches are n times smaller, and the windows are n times longer. So hits
        are about as frequent as before, and a window has about as many requests.
        """
        traffic, setting = self.traffic, self.setting
        n = min(traffic.past // _MINIATURE_REQUESTS, self.ranking.seen // _MINIATURE_ITEMS)
        if n < 2:
            return self
        is_kept = self.ranking.ranks % n == n // 2
        training = np.flatnonzero(is_kept[traffic.items[: traffic.past]])
        requests = np.append(training, training[-1])  # traffic needs a measured request, which is never played here
        new_numbers = (np.cumsum(is_kept) - 1).astype(np.int32)
        small = replace(
            traffic,
            items=new_numbers[traffic.items[requests]],
            sizes=traffic.sizes[is_kept],
            past=len(training),
            times=None if traffic.times is None else traffic.times[requests],
            clients=None if traffic.clients is None else traffic.clients[requests],
            is_listed=None if traffic.is_listed is None else traffic.is_listed[is_kept],
        )
        window = None if setting.window is None else min(setting.window * n, 1 << 62)
        setting = replace(setting, window=window, cache_bytes=setting.cache_bytes // n)
        windows = Windows(small, setting)
        caches = Caches(windows, small.sizes, setting.cache_bytes)
        return Validation(small, Ranking.of(small, small.past), windows, caches, setting)
