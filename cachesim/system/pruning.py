"""Repeated demands: which slots to send, and how to rebuild the others.

A slot is a GF(2) vector over symbols, and a symbol is a (file, packet). Taking slots in label order, one
is sent if it is independent of those before it. The answer depends only on the array and on who asks for
the same file, so the server and each user work it out for themselves.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cachesim import limits
from cachesim.errors import LimitError
from cachesim.indexing import Bools, Ints, offsets, ranges
from cachesim.pda.array import PDA
from cachesim.system.layout import IDLE
from cachesim.xor.strips import Sums

_FEW_SLOTS = 512
"""So few slots are eliminated faster than they are split into components."""
_REMEMBERED_SLOTS = 1 << 20


class Basis(NamedTuple):
    """The slots that are sent, and for every slot the sent ones whose XOR equals it."""

    sent: Bools
    sums: Sums

    @staticmethod
    def of_plain(pattern: Ints) -> "Basis":
        """For an array whose slot k is user k's whole file."""
        users = np.arange(len(pattern))
        return Basis(pattern == users, Sums.copies(np.where(pattern == IDLE, users, pattern)))


_remembered: WeakKeyDictionary[PDA, dict[bytes, Basis | None]] = WeakKeyDictionary()


def first_askers(demands: Ints) -> Ints:
    """The pattern of each [round, user] demand: in place of a file, the first user who asks for that file.

    >>> first_askers(np.array([[7, 3, 7, IDLE, 3]])).tolist()
    [[0, 1, 0, -1, 1]]
    """
    rounds, K = demands.shape
    # Give each round numbers of its own, so that one sort serves them all.
    keys = demands + (int(demands.max()) + 2) * np.arange(rounds)[:, None]
    _, first_place, key_number = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    first_user = first_place[key_number].reshape(rounds, K) % K
    return np.where(demands == IDLE, IDLE, first_user)


def find_bases(pda: PDA, demands: Ints) -> list[tuple[Ints, Basis]]:
    """The rounds in which pruning leaves slots out. Rounds of one pattern are listed together, with their basis."""
    if len(demands) == 1 and len(set(demands[0].tolist())) == pda.K:  # the commonest call, answered with no sort
        return []
    patterns = first_askers(demands)
    repeats = ((patterns != np.arange(pda.K)) & (patterns != IDLE)).any(axis=1)
    rounds_by_pattern = defaultdict(list)
    for number in np.flatnonzero(repeats).tolist():
        rounds_by_pattern[patterns[number].tobytes()].append(number)

    remembered = _remembered.setdefault(pda, {})
    bases = []
    for key, rounds in rounds_by_pattern.items():
        try:
            basis = remembered[key]
        except KeyError:
            if len(remembered) * (pda.S + 256) > _REMEMBERED_SLOTS:
                remembered.clear()
            basis = remembered[key] = _find_basis(pda, patterns[rounds[0]])
        if basis:
            bases.append((np.array(rounds), basis))
    return bases


def forget_bases() -> None:
    _remembered.clear()


def _find_basis(pda: PDA, pattern: Ints) -> Basis | None:
    """The basis for one pattern, or None if every slot that serves someone must be sent."""
    slots = pda.slots
    sizes, files, rows = slots.sizes, pattern[slots.users], slots.rows
    if IDLE in pattern:  # an idle user's cells add nothing to their slots
        is_asked = files != IDLE
        sizes = np.diff(offsets(is_asked)[slots.starts])
        files, rows = files[is_asked], rows[is_asked]
    sent = sizes > 0

    left, sizes, symbols = _peel(np.flatnonzero(sent), sizes[sent], files * pda.F + rows)
    starts = offsets(sizes)
    equals: dict[int, Ints] = {}  # for each slot that is left out, the earlier slots whose XOR it is
    term_count = 0
    for members in _components(sizes, symbols):
        component_slots = left[members].astype(np.int32)
        component_symbols = symbols[ranges(starts[members], sizes[members])]
        renumbered = np.unique(component_symbols, return_inverse=True)[1]
        for slot, earlier in _eliminate(sizes[members], renumbered):
            equals[int(component_slots[slot])] = component_slots[earlier]
            term_count += len(earlier)
            limits.check_memory(16 * term_count, "the sums that rebuild the pruned slots")
    if not equals:
        return None

    # A slot that is sent is the sum of itself alone.
    dropped = sorted(equals)
    sent[dropped] = False
    counts = sent.astype(np.int64)
    counts[dropped] = [len(equals[slot]) for slot in dropped]
    terms = np.repeat(np.arange(pda.S, dtype=np.int32), counts)
    terms[np.repeat(~sent, counts)] = np.concatenate([equals[slot] for slot in dropped])
    return Basis(sent, Sums(offsets(counts), np.zeros(len(terms), np.int32), terms))


def _peel(slots: Ints, sizes: Ints, symbols: Ints) -> tuple[Ints, Ints, Ints]:
    """Set aside the slots that have a symbol of their own, since they are in no dependency. Returns the rest."""
    while len(slots):
        is_lone_symbol = np.bincount(symbols)[symbols] == 1
        stays = ~np.logical_or.reduceat(is_lone_symbol, offsets(sizes)[:-1])
        symbols = symbols[np.repeat(stays, sizes)]
        slots, sizes = slots[stays], sizes[stays]
        if len(slots) > 0.999 * len(stays):  # elimination finishes a slow peel sooner, with the same result
            break
    return slots, sizes, symbols


def _components(sizes: Ints, symbols: Ints) -> list[Ints]:
    """The sets of slots that common symbols link, each in label order."""
    count = len(sizes)
    limit = limits.current().max_elimination
    if count <= min(_FEW_SLOTS, limit):
        return [np.arange(count)] if count else []
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # Link each slot, for each of its symbols, to one chosen slot that holds that symbol.
    slot_of_term = np.repeat(np.arange(count, dtype=np.int32), sizes)
    chosen_slot = np.empty(int(symbols.max()) + 1, np.int32)
    chosen_slot[symbols] = slot_of_term
    links = coo_array((np.ones(len(symbols), np.float32), (slot_of_term, chosen_slot[symbols])), shape=(count, count))
    component = connected_components(links, directed=False)[1]
    counts = np.bincount(component)
    if counts.max() > limit:
        raise LimitError(
            f"pruning this demand means eliminating {counts.max()} slots together, over the limit of {limit} "
            "(--max-elimination); without --prune every slot is sent"
        )
    return np.split(np.argsort(component, kind="stable"), offsets(counts)[1:-1])


def _eliminate(sizes: Ints, symbols: Ints) -> Iterator[tuple[int, Ints]]:
    """Each slot that depends on earlier ones, with those slots. This is Gaussian elimination on packed bits.

    A vector is one Python int. Its low `count` bits say which slots it is the XOR of, and the bits above
    them are its symbols. So once its symbols have cancelled, what is left names a dependency.
    """
    count = len(sizes)
    limits.check_memory(count * (count + int(symbols.max())) // 7, "pruning this demand")
    symbol_bits = (symbols + count).tolist()
    pivots: dict[int, int] = {}  # by their highest bit
    for slot, (low, high) in enumerate(pairwise(offsets(sizes).tolist())):
        vector = 1 << slot
        for bit in symbol_bits[low:high]:
            vector |= 1 << bit
        while pivot := pivots.get(vector.bit_length()):
            vector ^= pivot
        if vector.bit_length() > count:
            pivots[vector.bit_length()] = vector
        else:
            packed = np.frombuffer(vector.to_bytes(slot // 8 + 1, "little"), np.uint8)
            is_earlier_slot = np.unpackbits(packed, count=slot, bitorder="little").view(np.bool_)
            yield slot, np.flatnonzero(is_earlier_slot)
