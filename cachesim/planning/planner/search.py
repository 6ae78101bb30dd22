"""The planner's search for users with equal caches: single arrays, and memory sharing between any two."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cachesim.indexing import Bools, Floats, Ints, ranges
from cachesim.planning.planner.budget import Budget, Sizes
from cachesim.planning.planner.stretch import Arrays
from cachesim.schemes.operators.share import share
from cachesim.schemes.scheme import Scheme
from cachesim.theory.frontier import pareto_optimal

_ROUNDING = 1e-11
"""Two floats with at most this relative difference may stand for equal fractions."""
_TARGET_STEP = 1.03
_BATCH = 4
"""`best` counts the slots of this many mixes, and then compares all mixes again."""


class _Mixes(NamedTuple):
    """Memory sharing: array `low`, with less memory, serves the first part of each file, and `high` the rest.

    Both are rows of `Arrays`. For a single array, they are equal.
    """

    low: Ints
    high: Ints
    load: Floats
    F: Ints


def best_first(schemes: Iterable[Scheme]) -> list[Scheme]:
    """The schemes that are Pareto-optimal in load and F, the lowest load first."""
    return pareto_optimal(schemes, lambda scheme: (scheme.load, scheme.F))


class Search:
    """The schemes that fit one memory ratio and one budget."""

    def __init__(self, arrays: Arrays, memory: Fraction, budget: Budget) -> None:
        self.arrays = arrays
        self.memory = memory
        self.budget = budget
        self.max_F = budget.max_F(arrays.K)
        self._fits_alone = self._find_fitting()
        self._rounded_pairs: list[int] = []  # pairs that fit in floats, but not in exact arithmetic

    def best(self) -> Scheme:
        """The lowest load, and of those the smallest F."""
        return self._lowest(self.arrays.least_load, self.max_F, 0, _BATCH)

    def frontier(self) -> list[Scheme]:
        """The best, and then runners-up down to one row, each with at least a fifth fewer rows than the one before.

        Runners-up are ranked by `most_load`. That saves counting the slots of all their rivals.
        """
        found = [self.best()]
        while found[-1].F > 1:
            found.append(self._lowest(self.arrays.most_load, found[-1].F * 4 // 5, float(found[-1].load), 1))
        return best_first(found)

    def _lowest(self, load: Floats, max_F: int, first_target: float, batch: int) -> Scheme:
        """The mix with the lowest load. `load` has a bound for each array, until `count` puts its true value there.

        Only mixes below a target load are listed. The target rises until one is found. The most promising mixes are
        then counted, until no uncounted one could beat the best counted one.
        """
        arrays = self.arrays
        allowed = max_F >= arrays.F
        target = first_target or load[allowed & arrays.counted & self._fits_alone].min() / 4
        to_beat = np.inf
        while True:
            mixes = self._mixes(load, allowed & arrays.usable, target, max_F, to_beat)
            exact = arrays.counted[mixes.low] & arrays.counted[mixes.high]
            to_beat = mixes.load[exact].min(initial=np.inf) * (1 - _ROUNDING)
            hopeful = np.flatnonzero(~exact & (mixes.load < to_beat))
            if len(hopeful):
                for mix in hopeful[np.argsort(mixes.load[hopeful], kind="stable")[:batch]].tolist():
                    arrays.count(int(mixes.low[mix]))
                    arrays.count(int(mixes.high[mix]))
            elif exact.any():
                scheme = self._simplest(_Mixes(*(column[exact] for column in mixes)))
                if scheme:
                    return scheme
                to_beat = np.inf  # that mix did not fit after all
            else:
                target *= _TARGET_STEP

    def _find_fitting(self) -> Bools:
        """`Budget.holds` for every array: in floats, and exactly where those are too close to tell."""
        arrays = self.arrays
        room = float(self.memory) - arrays.memory
        if size := self.budget.file_size:
            held = arrays.Z * np.ceil(float(size) / arrays.F)
            room = np.minimum(room, (float(self.budget.cache_bytes(self.memory)) - held) / float(size))
        fits: Bools = room >= 0
        for row in np.flatnonzero(np.abs(room) <= _ROUNDING).tolist():
            F = int(arrays.F[row])
            fits[row] = self.budget.holds(self.memory, Fraction(int(arrays.Z[row]), F), F)
        return fits

    def _sizes(self, rows: Ints | list[int], number: type) -> Sizes:
        return Sizes(self.arrays.F[rows].astype(number), self.arrays.Z[rows].astype(number))

    def _pairs(self, load: Floats, among: Bools, target: float) -> tuple[Ints, Ints]:
        """The pairs of an array that fits and one that does not, whose chord passes below (memory, target).

        Draw each array as the point (its memory ratio, its load). Its `rise` is its height above the target, over its
        horizontal distance from it. The chord between two points passes below if their rises sum to less than 0.
        """
        arrays = self.arrays
        distance = np.where(self._fits_alone, 1, -1) * (float(self.memory) - arrays.memory)
        rise = (load - target) / np.maximum(distance, 1e-15)
        lows = np.flatnonzero(among & self._fits_alone)
        highs = np.flatnonzero(among & ~self._fits_alone & (rise < -rise[lows].min()))
        highs = highs[np.argsort(rise[highs], kind="stable")]
        partners = np.searchsorted(rise[highs], -rise[lows])  # each low pairs with the first so many highs
        return np.repeat(lows, partners), highs[ranges(np.zeros_like(partners), partners)]

    def _mixes(self, load: Floats, among: Bools, target: float, max_F: int, to_beat: float) -> _Mixes:
        """The arrays, and the pairs of them, that fit and may have a load of at most `target`.

        Pairs with a load above `to_beat` may be left out.
        """
        arrays = self.arrays
        target *= 1 + 1e-9
        alone = np.flatnonzero(among & self._fits_alone & (load <= target))
        low, high = self._pairs(load, among, target)
        useful = (load[high] < load[low]) & (arrays.memory[high] > arrays.memory[low])
        useful &= arrays.F[low] + arrays.F[high] <= max_F
        if self._rounded_pairs:
            useful &= ~np.isin(low * len(load) + high, self._rounded_pairs)
        low = low[useful]
        high = high[useful]

        # The low array takes the least share of the file that fits the cache, or more if its packets need it.
        packets = float(min(self.budget.packets, Fraction(1 << 200)))
        excess = arrays.memory[high] - float(self.memory)
        weight = np.maximum(excess / (arrays.memory[high] - arrays.memory[low]), arrays.F[low] / packets)
        weight *= 1 - _ROUNDING / 100  # a share of whole bytes must not be rounded up to one byte more
        # Whole bytes can only raise the weight, and with it the load. That step is slow, so other pairs go first.
        hopeful = weight * load[low] + (1 - weight) * load[high] <= min(target, to_beat) * (1 + 1e-9)
        low = low[hopeful]
        high = high[hopeful]
        weight = weight[hopeful]
        weight = self.budget.fitting_weight(self.memory, weight, self._sizes(low, float), self._sizes(high, float))
        mixed_load = weight * load[low] + (1 - weight) * load[high]
        fits = ((1 - weight) * packets >= arrays.F[high] * (1 - 1e-9)) & (mixed_load <= target)
        return _Mixes(
            low=np.concatenate([alone, low[fits]]),
            high=np.concatenate([alone, high[fits]]),
            load=np.concatenate([load[alone], mixed_load[fits]]),
            F=np.concatenate([arrays.F[alone], (arrays.F[low] + arrays.F[high])[fits]]),
        )

    def _simplest(self, mixes: _Mixes) -> Scheme | None:
        """Of the mixes with the lowest load, the one with the smallest F, and then the fewest operators."""
        arrays = self.arrays
        operators = arrays.operators[mixes.low] + arrays.operators[mixes.high] + (mixes.low != mixes.high)
        is_higher = mixes.load > mixes.load.min() * (1 + _ROUNDING)
        chosen = np.lexsort((arrays.memory[mixes.high], operators, mixes.F, is_higher))[0]
        low = int(mixes.low[chosen])
        high = int(mixes.high[chosen])
        scheme = self._scheme(low, high)
        if scheme is None:
            self._rounded_pairs.append(low * len(arrays.F) + high)
        return scheme

    def _scheme(self, low_row: int, high_row: int) -> Scheme | None:
        """A mix, in exact arithmetic. None if only rounding made it seem to fit."""
        low = self.arrays.scheme(low_row)
        if low_row == high_row:
            return low
        high = self.arrays.scheme(high_row)
        span = high.memory_ratio - low.memory_ratio
        least = max((high.memory_ratio - self.memory) / span, low.F / self.budget.packets)
        sizes = self._sizes([low_row], object), self._sizes([high_row], object)
        (weight,) = self.budget.fitting_weight(self.memory, np.array([least]), *sizes)
        if (1 - weight) * self.budget.packets < high.F:
            return None
        return share(low, high, high.memory_ratio - weight * span)
