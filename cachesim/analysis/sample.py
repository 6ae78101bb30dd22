"""Decode single packets of a scheme that is too large to store. A sample is evidence, not proof."""

from dataclasses import dataclass
from functools import reduce
from hashlib import blake2b
from operator import xor
from random import Random

from cachesim.errors import LimitError
from cachesim.pda.cells import Cells
from cachesim.pda.conditions import Violation
from cachesim.progress import track
from cachesim.schemes.scheme import Scheme, SchemeLike, as_scheme
from cachesim.units import clip, show_count, whole

PACKET_BYTES = 32
MAX_SLOT_BITS = 1 << 29
"""The most that naming the packets of one slot may take."""


@dataclass(frozen=True)
class Sample:
    scheme: Scheme
    sampled: int
    packets_xored: int
    """By the server, in all the sampled slots."""
    violations: tuple[Violation, ...]
    """One for each sampled packet that was not decoded."""

    @property
    def decodable(self) -> bool:
        return not self.violations


def check_sample(scheme: SchemeLike, count: int, seed: int = 0) -> Sample:
    """Encode and decode `count` random packets, with bytes made from a keyed hash of (file, packet).

    For mn and for products, each slot is found from the base alone. Other schemes are built.

    >>> from cachesim import scheme_b
    >>> check_sample(scheme_b(g=2, m=100), 5).decodable
    True
    """
    scheme, rng = as_scheme(scheme), Random(whole(seed, "seed", 0))
    count, key = whole(count, "the sample size", 1), rng.randbytes(32)
    arrays = [(_cells(part.scheme), part.first_user) for part in scheme.parts if part.scheme.S]
    violations, xored = [], 0
    with track("sampling", count, "packet") as advance:
        for _ in range(count if arrays else 0):
            array, first_user = rng.choice(arrays)
            size, violation = _try_one(array, first_user, rng, key)
            xored += size
            violations += [violation] if violation else []
            advance(1)
    return Sample(scheme, count if arrays else 0, xored, tuple(violations))


def _cells(scheme: Scheme) -> Cells:
    if "cells" in scheme.shortcuts and (scheme.gain or 1) * max(scheme.K, scheme.F.bit_length()) > MAX_SLOT_BITS:
        raise LimitError(f"one slot of {clip(scheme.expression)} is too large to sample: gain x K may be 2^29")
    return scheme.cells()


def _try_one(array: Cells, first_user: int, rng: Random, key: bytes) -> tuple[int, Violation | None]:
    def packet(row: int, user: int) -> int:
        """Each user asks for a file of its own."""
        name = user.to_bytes(16, "little") + row.to_bytes(row.bit_length() // 8 + 1, "little")
        return int.from_bytes(blake2b(name, key=key, digest_size=PACKET_BYTES).digest())

    row, user = array.random_cell(rng)
    slot = array.slot(row, user)
    sent = reduce(xor, (packet(*cell) for cell in slot), 0)

    others = [cell for cell in slot if cell != (row, user)]
    cached = [cell for cell in others if array.is_star(cell[0], user)]
    if reduce(xor, (packet(*cell) for cell in cached), sent) == packet(row, user):
        return len(slot), None
    lacking = len(others) - len(cached)
    cause = f"also carries {show_count(lacking)} that it has not cached" if lacking else "does not carry it"
    message = f"C3 fails: user {first_user + user + 1} cannot decode a sampled packet: its slot {cause}"
    return len(slot), Violation("C3", message, user=first_user + user)
