"""The planner's search for users with equal caches: single arrays, and memory sharing between any two."""

from fractions import Fraction
from functools import partial

import numpy as np

from cachesim.analysis.frontier import unbeaten, unbeaten3
from cachesim.analysis.planner.bases import SMALL, mixed_products
from cachesim.analysis.planner.candidates import candidates
from cachesim.analysis.planner.options import Budget, Option
from cachesim.schemes.operators.share import share
from cachesim.schemes.scheme import Scheme


class Search:
    """The arrays for K users within `widest`, ready for questions about any smaller budget."""

    def __init__(self, K: int, near: Fraction, widest: Budget) -> None:
        found = list(candidates(K, near, widest))
        self.K, self.tried = K, len(found)
        self._arrays = unbeaten3(found, lambda option: (option.F, float(option.memory), option.load, option.cells))

    def frontier(self, memory: Fraction, budget: Budget) -> list[Option]:
        """The options that fit and that none beats in both load and F, the lowest load first."""
        arrays = [option for option in self._arrays if budget.fits(option)]
        options = [option for option in arrays if option.memory <= memory]
        options += _shares(
            [o for o in options if o.memory < memory], [o for o in arrays if o.memory > memory], memory, budget
        )
        for first in range(2, self.K // 2 + 1) if self.K <= 2 * SMALL else ():
            options += mixed_products([(first, memory), (self.K - first, memory)], budget)
        return best_first(options)


def best_first(options: list[Option]) -> list[Option]:
    """Loads that differ only by rounding count as equal, so that the smaller F wins."""
    return unbeaten(options, lambda option: (float(f"{option.load:.12g}"), option.F, option.memory))


def _shares(lows: list[Option], highs: list[Option], memory: Fraction, budget: Budget) -> list[Option]:
    if not lows or not highs:
        return []
    (load_a, F_a, memory_a, cells_a), (load_b, F_b, memory_b, cells_b) = (
        np.array([option[:4] for option in side], np.float64).T for side in (lows, highs)
    )
    packets = float(budget.packets)
    # The low array takes the least share of the file that fits the cache, or more if its packets need it.
    weight = np.maximum((memory_b - float(memory)) / (memory_b - memory_a[:, None]), F_a[:, None] / packets)
    fits = ((1 - weight) * packets >= F_b * (1 - 1e-9)) & (cells_a[:, None] + cells_b <= budget.cells)
    a, b = np.nonzero(fits & (load_b < load_a[:, None]))
    load, F = weight[a, b] * load_a[a] + (1 - weight[a, b]) * load_b[b], F_a[a] + F_b[b]
    order = np.lexsort((F, load))
    on_frontier = order[F[order] < np.minimum.accumulate(np.append(np.inf, F[order]))[:-1]]

    options = []
    for low, high, total in ((lows[a[i]], highs[b[i]], float(load[i])) for i in on_frontier):
        exact = max((high.memory - memory) / (high.memory - low.memory), low.F / budget.packets)
        if (1 - exact) * budget.packets >= high.F:
            used = exact * low.memory + (1 - exact) * high.memory
            options.append(
                Option(total, low.F + high.F, used, low.cells + high.cells, partial(_share, low, high, used))
            )
    return options


def _share(low: Option, high: Option, memory: Fraction) -> Scheme:
    return share(low.make(), high.make(), memory)
