"""The plain scripts that cachesim is measured against: what a researcher would write in an afternoon."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from cachesim.indexing import Bytes

Array = list[list[int]]
Slots = dict[int, list[tuple[int, int]]]
Cache = dict[tuple[int, int], Bytes]


def mn(K: int, t: int) -> Array:
    labels: dict[tuple[int, ...], int] = {}
    return [
        [0 if k in T else labels.setdefault(tuple(sorted((*T, k))), len(labels) + 1) for k in range(K)]
        for T in combinations(range(K), t)
    ]


def slots_of(array: Array) -> Slots:
    slots = defaultdict(list)
    for j, row in enumerate(array):
        for k, label in enumerate(row):
            if label:
                slots[label].append((j, k))
    return slots


def validate(array: Array) -> None:
    assert len({column.count(0) for column in zip(*array, strict=True)}) == 1
    for cells in slots_of(array).values():
        for (j, k), (j2, k2) in combinations(cells, 2):
            assert array[j][k2] == 0 and array[j2][k] == 0


def place(array: Array, files: Bytes) -> list[Cache]:
    """`files` is [file, packet, byte]."""
    return [
        {(n, j): files[n, j].copy() for n in range(len(files)) for j, row in enumerate(array) if not row[k]}
        for k in range(len(array[0]))
    ]


def deliver_and_decode(array: Array, slots: Slots, files: Bytes, caches: list[Cache], demand: list[int]) -> None:
    sent = {}
    for label, cells in slots.items():
        sent[label] = np.zeros(files.shape[2], np.uint8)
        for j, k in cells:
            sent[label] ^= files[demand[k], j]
    for user, cache in enumerate(caches):
        rebuilt = np.empty_like(files[0])
        for j, row in enumerate(array):
            rebuilt[j] = sent[row[user]] if row[user] else cache[demand[user], j]
            for other_row, other in slots[row[user]] if row[user] else ():
                if other != user:
                    rebuilt[j] ^= cache[demand[other], other_row]
        assert np.array_equal(rebuilt, files[demand[user]])
