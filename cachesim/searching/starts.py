"""Where a search starts, and the lower bound at which it stops."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cachesim.indexing import Bools, Ints, ceil_div
from cachesim.pda.array import PDA
from cachesim.planning.planner.candidates import candidates
from cachesim.planning.planner.derived import product_bases
from cachesim.planning.planner.table import stacked
from cachesim.schemes.collection.store import BASES, stored
from cachesim.schemes.families.found import found_base
from cachesim.schemes.operators.restrict import resized
from cachesim.schemes.scheme import Scheme
from cachesim.schemes.star_rows import condition1
from cachesim.theory.bounds import acyclic_bound
from cachesim.theory.slot_bounds import least_by_counting, least_by_formulas, least_slots


class SlotBound(NamedTuple):
    """Lower bounds on S, from the strongest down: with the solver's stored results, without them, and by formulas."""

    least: int
    by_counting: int
    by_formulas: int


def known_base(best: Scheme) -> Scheme | None:
    """The best base that we find with the K, F and Z of `best`, which is the best array of any kind."""
    K, Z, _ = best.groups[0]
    F = best.F
    arrays = candidates(K, F).arrays
    table = stacked([product_bases(arrays, F), arrays.take((arrays["lam"] == 0) & (K % arrays["K"] == 0))])
    same_caches = table.take((table["F"] == F) & (table["D"] == F - Z))
    schemes = [best]
    schemes += [found_base(K, *size) for size in stored(BASES, K) if size[:2] == (F, Z)]
    # Copies of a base are a base too. Whether its first users still are one is checked below.
    schemes += [resized(same_caches.make(row), K) for row in range(len(same_caches))]
    return next((scheme for scheme in sorted(schemes, key=lambda scheme: scheme.S) if condition1(scheme).lam), None)


def size_bound(K: int, F: int, Z: int, is_base: bool = False) -> SlotBound:
    """In Condition 1, F / lambda divides S, and lambda divides both F and Z. So F / gcd(F, Z) divides a base's S."""
    unit = F // math.gcd(F, Z) if is_base else 1
    bounds = (least_slots, least_by_counting, least_by_formulas)
    return SlotBound(*(int(ceil_div(least(K, F, Z), unit)) * unit for least in bounds))


def greedy_labels(to_label: Bools) -> Ints:
    """Column by column, give each cell the lowest label that C3 allows. Sets of labels are the bits of an integer."""
    F, K = to_label.shape
    array = np.zeros((F, K), np.int32)
    in_row = [0] * F
    crossing_row = [0] * F  # the labels of the columns that have no star in the row
    for user in range(K):
        rows = np.flatnonzero(to_label[:, user]).tolist()
        in_own_rows = 0
        for row in rows:
            in_own_rows |= in_row[row]
        in_column = 0
        for row in rows:
            barred = in_own_rows | in_column | crossing_row[row]
            lowest_free = ~barred & (barred + 1)
            array[row, user] = lowest_free.bit_length()
            in_row[row] |= lowest_free
            in_column |= lowest_free
        for row in rows:
            crossing_row[row] |= in_column
    return array


def placement_bound(pda: PDA) -> SlotBound:
    """No labels for these stars need fewer slots. The columns may have unequal numbers of stars."""
    row_stars = np.count_nonzero(pda.array == 0, axis=1).tolist()
    bounds = [
        acyclic_bound(pda) * pda.F,
        sum(Fraction(pda.K - t, t + 1) for t in row_stars),  # the mean of that bound over all orders of the users
        pda.K - min(row_stars),  # the labels of a row all differ
    ]
    of_size = size_bound(pda.K, pda.F, int(pda.stars.max()))  # more stars never need more labels
    return SlotBound(*(math.ceil(max(least, *bounds)) for least in of_size))
