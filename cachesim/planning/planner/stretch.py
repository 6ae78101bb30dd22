"""The candidates, each repeated, widened or trimmed to exactly K users."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from cachesim.indexing import Ints, ceil_div
from cachesim.planning.planner.budget import Budget
from cachesim.planning.planner.candidates import candidates, most_users
from cachesim.planning.planner.table import SchemeTable, stacked
from cachesim.schemes.families.mn import mn
from cachesim.schemes.operators.group import copies_for
from cachesim.schemes.operators.restrict import resized
from cachesim.schemes.operators.widen import widen
from cachesim.schemes.scheme import MAX_COUNTED_CELLS, Scheme
from cachesim.theory.frontier import may_be_pareto_optimal

_MAX_LAYERS = 32
_KEPT_BASES = 64
_KEPT_CELLS = 1 << 20


class Arrays:
    """The arrays for K users that may be Pareto-optimal in F, memory and load. Each attribute has a row for each.

    Removing users drops the slots that served only them, and counting those slots takes time. So where `counted` is
    false, only `least_load` and `most_load` are known. A search calls `count` on the rows that could win.
    The stored arrays come in many sizes, and lose few users. They are assumed to keep all their slots.
    """

    def __init__(self, K: int, budget: Budget, *, with_found: bool = True, with_dominated: bool = False) -> None:
        """`with_dominated` keeps the other arrays too, since one may be the best with exactly its F and Z."""
        max_F = budget.max_F(K)
        listed = candidates(K, max_F, with_found)
        repeated, least_repeated = _by_copies(listed.arrays, K, max_F)
        widened, least_widened = _by_widening(listed.good, K, max_F)
        table = stacked([repeated, widened])
        least = np.concatenate([least_repeated, least_widened])
        fits = table["cells"] <= budget.cells
        table = table.take(fits)
        least = least[fits]

        F = table["F"]
        memory = (F - table["D"]) / F
        countable = (least == table["S"]) | (table["cells"] <= MAX_COUNTED_CELLS)
        most = np.where(countable, table["S"] / F, np.inf)
        if with_dominated:
            kept = np.lexsort((table["operators"], F))
        else:
            kept = may_be_pareto_optimal(F, memory, least / F, most, table["operators"])

        self.K = K
        self.tried = len(table)
        self._table = table.take(kept)
        self._made: dict[int, Scheme] = {}
        self.F = F[kept]
        self.Z = self.F - self._table["D"]
        self.memory = memory[kept]
        self.operators = self._table["operators"].copy()
        self.least_load = least[kept] / self.F
        self.most_load = self._table["S"] / self.F
        self.counted = self._table["S"] == least[kept]
        self.usable = np.ones(len(kept), np.bool_)
        """False for an array that turned out too large to count."""

    def count(self, row: int) -> None:
        """Replace the bounds on a row's load with its value."""
        if self.counted[row] or not self.usable[row]:
            return
        S = self._untrimmed(row).kept_slots(self.K)
        if self._table["cells"][row] > _KEPT_CELLS:
            del self._made[row]  # counting may have built its array, and few that are counted are chosen
        if S is None:
            self.usable[row] = False
        else:
            self.least_load[row] = self.most_load[row] = S / self.F[row]
            self.counted[row] = True

    def scheme(self, row: int) -> Scheme:
        return resized(self._untrimmed(row), self.K)

    def _untrimmed(self, row: int) -> Scheme:
        if row not in self._made:
            self._made[row] = self._table.make(row)
        return self._made[row]


def _by_copies(table: SchemeTable, K: int, max_F: int) -> tuple[SchemeTable, Ints]:
    """Each array in enough copies for K users. Its S is an upper bound, and a lower bound is returned beside it."""
    bases = table.take((table["F"] <= max_F) & (table["K"] <= most_users(K)))
    whole, rest = np.divmod(K, bases["K"])
    copies = whole + (rest > 0)
    # The last copy keeps only `rest` of its users. These two bound the slots that it keeps.
    most = np.minimum(bases["S"], rest * bases["D"])
    least = np.where(bases["from_search"], most, _least_kept(bases, rest))
    made = SchemeTable.of(
        lambda i: _repeated(bases.make(i), K),
        F=bases["F"],
        D=bases["D"],
        S=whole * bases["S"] + most,
        cells=np.maximum(bases["cells"], copies * bases["K"] * bases["F"]),
        operators=bases["operators"] + (copies > 1) + (rest > 0),
    )
    return made, whole * bases["S"] + least


def _repeated(base: Scheme, K: int) -> Scheme:
    if base.F == 1 and base.K == 1:  # everyone caches nothing, or everything
        return mn(K, K * base.groups[0].Z)
    return copies_for(base, K)


def _least_kept(bases: SchemeTable, users: Ints) -> Ints:
    """A lower bound on the labels that the first `users` columns hold."""
    # The gain is at most the cells of the largest slot. Nor is it above 1 + t, for a mean of t stars a row.
    t = users * (1 - bases["D"] / bases["F"])
    gain = np.clip(np.minimum(bases["largest_slot"], users), 1, 1 + t)
    by_gain = np.ceil(users * bases["D"] / gain * (1 - 1e-12)).astype(np.int64)
    # A label goes only when all g of its users go, and each of those held D labels.
    dropped = bases["K"] - users
    return np.where((bases["regular"] > dropped) & (users > 0), bases["S"], by_gain)


def _by_widening(table: SchemeTable, K: int, max_F: int) -> tuple[SchemeTable, Ints]:
    """Each array of K1 < K users, widened to at least K. The bounds on S are as in `_by_copies`.

    With h layers, where h divides K1, `widen` can serve any multiple of K1/h users. Every such h is tried.
    """
    table = table.take((table["K"] < K) & (table["regular"] != 1) & (table["D"] > 0) & (2 * table["F"] <= max_F))
    choices = np.arange(2, _MAX_LAYERS + 1)
    which, choice = np.nonzero(table["K"][:, None] % choices == 0)
    layers = choices[choice]
    step = table["K"][which] // layers
    steps = ceil_div(K, step)
    # If the layers share a factor with the steps, fewer layers serve the same users.
    needed = (np.gcd(steps, layers) == 1) & (layers * table["F"][which] <= max_F)
    # The widenings of one array share its scheme, which remembers what it takes to count their slots.
    bases = replace(table, make=lru_cache(_KEPT_BASES)(table.make)).take(which[needed])
    layers = layers[needed]
    step = step[needed]
    steps = steps[needed]

    users = step * steps
    S = steps * bases["S"]
    made = bases.derived(
        lambda i: widen(bases.make(i), int(users[i])),
        K=users,
        F=layers * bases["F"],
        D=layers * bases["D"],
        S=S,
    )
    made["operators"][users > K] += 1  # for `restrict`
    least = np.maximum(ceil_div(K * made["D"], bases["largest_slot"]), S - (users - K) * made["D"])
    keeps_all = np.maximum(bases["regular"], 1) > users - K  # a label goes only when all its users go
    return made, np.where(keeps_all | (bases["from_search"] > 0), S, least)
