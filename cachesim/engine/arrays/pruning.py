"""Repeated demands: which slots to send, and how to rebuild the others.

A slot is a GF(2) vector over symbols, and a symbol is a (file, packet). Taking slots in label order, one
is sent if it is independent of those before it. The answer depends only on the array and on who asks for
the same file, so the server and each user work it out for themselves.
"""

from itertools import count
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cachesim import limits
from cachesim.errors import LimitError
from cachesim.indexing import IDLE, Bools, Ints, offsets, ranges
from cachesim.kernel.dependence import components, eliminate, peel, set_bits, vectors_of
from cachesim.kernel.strips import Sums
from cachesim.pda.array import PDA

_FEW_SLOTS = 512
"""So few slots are eliminated faster than they are split into components."""
_REMEMBERED_SLOTS = 1 << 20


class Basis(NamedTuple):
    """The slots that are sent, and for every slot the sent ones whose XOR equals it."""

    sent: Bools
    sums: Sums


_remembered: WeakKeyDictionary[PDA, dict[tuple[int, ...], Basis | None]] = WeakKeyDictionary()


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


def find_bases(pda: PDA, demands: Ints) -> list[Basis | None]:
    """For each round its basis, or None if pruning leaves no slot out."""
    remembered = _remembered.get(pda) or _remembered.setdefault(pda, {})
    bases: list[Basis | None] = []
    for files in demands.tolist():
        first_asker = {IDLE: IDLE}
        pattern = tuple(map(first_asker.setdefault, files, count()))  # this round's `first_askers`
        if len(first_asker) - 1 == len(files) - files.count(IDLE):  # no file is requested twice
            bases.append(None)
            continue
        try:
            basis = remembered[pattern]
        except KeyError:
            if len(remembered) * (pda.S + pda.K + 256) > _REMEMBERED_SLOTS:
                remembered.clear()
            basis = remembered[pattern] = _find_basis(pda, np.array(pattern))
        bases.append(basis)
    return bases


def forget_bases() -> None:
    _remembered.clear()


def _find_basis(pda: PDA, pattern: Ints) -> Basis | None:
    """The basis for one pattern, or None if every slot that serves someone must be sent."""
    slots = pda.slots
    sums = Sums(slots.starts, slots.users, slots.rows)
    left = peel(sums, pattern, pda.F)
    if not len(left):
        return None
    dropped, counts, earlier = _dependencies(*vectors_of(sums, left, pattern, pda.F))
    if not len(dropped):
        return None
    dropped = left[dropped]

    # A slot that is sent is the sum of itself alone, and one that serves nobody is the empty sum.
    sent = np.logical_or.reduceat((pattern != IDLE)[slots.users], slots.starts[:-1])
    sent[dropped] = False
    term_counts = sent.astype(np.int64)
    term_counts[dropped] = counts
    starts = offsets(term_counts)
    terms = np.repeat(np.arange(pda.S, dtype=np.int32), term_counts)
    terms[ranges(starts[dropped], counts)] = left[earlier]
    return Basis(sent, Sums(starts, np.zeros(len(terms), np.int32), terms))


def _dependencies(starts: Ints, symbols: Ints) -> tuple[Ints, Ints, Ints]:
    """The vectors that depend on earlier ones, how many each is the XOR of, and those vectors, end to end."""
    sizes = np.diff(starts)
    dropped, counts, earlier = [], [], []
    term_count = 0
    for members in _components(starts, symbols):
        distinct, renumbered = np.unique(symbols[ranges(starts[members], sizes[members])], return_inverse=True)
        limits.check_memory(len(members) * (len(members) + len(distinct)) // 7, "pruning this demand")
        dependent, made_of = eliminate(offsets(sizes[members]), renumbered)
        dropped.append(members[dependent])
        counts.append(np.bitwise_count(made_of).sum(axis=1, dtype=np.int64))
        term_count += int(counts[-1].sum())
        limits.check_memory(32 * term_count, "the sums that rebuild the pruned slots")
        earlier.append(members.astype(np.int32)[set_bits(made_of)])
    return np.concatenate(dropped), np.concatenate(counts), np.concatenate(earlier)


def _components(starts: Ints, symbols: Ints) -> list[Ints]:
    """The sets of slots that common symbols link, each in label order."""
    slots = len(starts) - 1
    limit = limits.current().max_elimination
    if slots <= min(_FEW_SLOTS, limit):
        return [np.arange(slots)]
    component = components(starts, symbols)
    counts = np.bincount(component)
    if counts.max() > limit:
        raise LimitError(
            f"pruning this demand needs a Gaussian elimination on {counts.max()} slots, over the limit of {limit} "
            "(--max-elimination); without --prune every slot is sent"
        )
    return np.split(np.argsort(component, kind="stable"), offsets(counts)[1:-1])
