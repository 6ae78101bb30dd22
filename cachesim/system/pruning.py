"""Repeated demands: which slots to send, and how to rebuild the others.

A slot is a GF(2) vector over (file, packet). Taking slots in label order, one is sent if it is
independent of those before it. The answer depends only on the array and on who asks for the same
file, so the server and each user work it out for themselves.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cachesim import limits
from cachesim.errors import LimitError
from cachesim.indexing import Bools, Ints, offsets, ranges
from cachesim.pda.array import PDA
from cachesim.xor.strips import Sums

_SMALL = 512
"""So few slots are eliminated faster than they are split into components."""
_KEPT_SLOTS = 1 << 20


class Basis(NamedTuple):
    sent: Bools
    recipes: Sums
    """For each slot that is not sent, the sent slots whose XOR equals it."""


_known: WeakKeyDictionary[PDA, dict[bytes, Basis | None]] = WeakKeyDictionary()


def patterns(demands: Ints) -> Ints:
    """Each [round, user] demand with its file replaced by the first user who asks for that file.

    >>> patterns(np.array([[7, 3, 7, 3]])).tolist()
    [[0, 1, 0, 1]]
    """
    keys = demands + (int(demands.max()) + 1) * np.arange(len(demands))[:, None]
    _, first, inverse = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    leaders: Ints = first[inverse].reshape(demands.shape) % demands.shape[1]
    return leaders


def find_basis(pda: PDA, demand: Ints) -> Basis | None:
    """The slots to send, or None if that is all of them."""
    if len(set(demand.tolist())) == len(demand):
        return None
    pattern, known = patterns(demand[None])[0], _known.setdefault(pda, {})
    try:
        return known[pattern.tobytes()]
    except KeyError:
        if len(known) * (pda.S + 256) > _KEPT_SLOTS:
            known.clear()
        basis = known[pattern.tobytes()] = _reduce(pda, pattern)
        return basis


def _reduce(pda: PDA, pattern: Ints) -> Basis | None:
    slots = pda.slots
    left, sizes, symbols = _peel(slots.sizes, pattern[slots.users] * pda.F + slots.rows)
    starts, recipes, terms = offsets(sizes), {}, 0
    for members in _components(sizes, symbols):
        own = symbols[ranges(starts[members], sizes[members])]
        for slot, recipe in _eliminate(sizes[members], np.unique(own, return_inverse=True)[1]):
            recipes[int(left[members[slot]])] = left[members[recipe]].astype(np.int32)
            terms += len(recipe)
            limits.check_memory(16 * terms, "the recipes of the pruned slots")
    if not recipes:
        return None
    dropped, counts = sorted(recipes), np.zeros(pda.S, np.int64)
    counts[dropped] = [len(recipes[slot]) for slot in dropped]
    packets = np.concatenate([recipes[slot] for slot in dropped])
    return Basis(counts == 0, Sums(offsets(counts), np.zeros(len(packets), np.int32), packets))


def _peel(sizes: Ints, symbols: Ints) -> tuple[Ints, Ints, Ints]:
    """Set aside slots with a (file, packet) of their own: they are in no dependency. Returns the rest."""
    left = np.arange(len(sizes))
    while len(left):
        stays = ~np.logical_or.reduceat(np.bincount(symbols)[symbols] == 1, offsets(sizes)[:-1])
        left, symbols, sizes = left[stays], symbols[np.repeat(stays, sizes)], sizes[stays]
        if len(left) > 0.999 * len(stays):  # elimination finishes a slow peel sooner, with the same result
            break
    return left, sizes, symbols


def _components(sizes: Ints, symbols: Ints) -> list[Ints]:
    """Slots linked by a common (file, packet), each list in label order."""
    count, limit = len(sizes), limits.current().max_elimination
    if count <= min(_SMALL, limit):
        return [np.arange(count)] if count else []
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    slot = np.repeat(np.arange(count, dtype=np.int32), sizes)
    holder = np.empty(int(symbols.max()) + 1, np.int32)
    holder[symbols] = slot
    links = coo_array((np.ones(len(slot), np.float32), (slot, holder[symbols])), shape=(count, count))
    component = connected_components(links, directed=False)[1]
    counts = np.bincount(component)
    if counts.max() > limit:
        raise LimitError(
            f"pruning this demand means eliminating {counts.max()} slots together, over the limit of {limit} "
            "(--max-elimination); without --prune every slot is sent"
        )
    return np.split(np.argsort(component, kind="stable"), offsets(counts)[1:-1])


def _eliminate(sizes: Ints, symbols: Ints) -> Iterator[tuple[int, Ints]]:
    """Each slot that depends on earlier ones, with those slots. Gaussian elimination on packed bits.

    A vector is one Python int: its symbols above, and below them the slots that it is the XOR of.
    """
    count = len(sizes)
    limits.check_memory(count * (count + int(symbols.max())) // 7, "pruning this demand")
    bits, pivots = (symbols + count).tolist(), dict[int, int]()
    for slot, (low, high) in enumerate(pairwise(offsets(sizes).tolist())):
        vector = sum(map((1).__lshift__, bits[low:high]), 1 << slot)
        while pivot := pivots.get(vector.bit_length()):
            vector ^= pivot
        if vector.bit_length() > count:
            pivots[vector.bit_length()] = vector
        else:
            packed = np.frombuffer(vector.to_bytes(slot // 8 + 1, "little"), np.uint8)
            yield slot, np.flatnonzero(np.unpackbits(packed, count=slot, bitorder="little").view(np.bool_))
