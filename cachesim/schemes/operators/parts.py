"""One scheme from several arrays, which serve different bytes of each file or different users."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from cachesim.indexing import Ints, smallest_type
from cachesim.pda.transforms import fresh_copies
from cachesim.schemes.scheme import Construction, Group, Part, Scheme


def combined(pieces: Sequence[Part], F: int, groups: tuple[Group, ...]) -> Scheme:
    """The scheme that runs these parts. Each user's parts come in the order of the file."""
    packets = [(part.stop - part.start) / part.scheme.F for part in pieces]  # each as a share of a file
    rows = math.lcm(*(packet.denominator for packet in packets))
    load = sum((packet * part.scheme.S for packet, part in zip(packets, pieces, strict=True)), Fraction())

    def build() -> Ints:
        array = np.empty((rows, sum(group.users for group in groups)), smallest_type(int(load * rows)))
        used = 0
        for packet, (scheme, start, stop, first) in zip(packets, pieces, strict=True):
            copies = fresh_copies(scheme.pda, int(packet * rows), 0, used)
            array[int(start * rows) : int(stop * rows), first : first + scheme.K] = copies
            used += int(packet * rows) * scheme.S
        return array

    return Scheme(F, sum(part.scheme.S for part in pieces), load, groups, Construction(build, {}, tuple(pieces), rows))
