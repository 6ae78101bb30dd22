"""One scheme from several arrays, which serve different bytes of each file or different users."""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np

from cachesim.indexing import Ints, smallest_type
from cachesim.pda.transforms import fresh_copies
from cachesim.schemes.scheme import Construction, Group, Part, Scheme


def combined(parts: Sequence[Part], groups: tuple[Group, ...]) -> Scheme:
    """The scheme that runs these parts. Each user's parts come in the order of the file."""
    if len(parts) == 1:
        return parts[0].scheme
    packets = [(part.stop - part.start) / part.scheme.F for part in parts]  # each as a share of a file
    rows = math.lcm(*(packet.denominator for packet in packets))
    load = sum((packet * part.scheme.S for packet, part in zip(packets, parts, strict=True)), Fraction())
    S = sum(part.scheme.S for part in parts)

    def build() -> Ints:
        K = sum(group.users for group in groups)
        array = np.empty((rows, K), smallest_type(int(load * rows)))
        labels_used = 0
        for packet, (scheme, start, stop, first_user) in zip(packets, parts, strict=True):
            copies = int(packet * rows)  # one of this part's packets is so many rows
            own_rows = slice(int(start * rows), int(stop * rows))
            own_users = slice(first_user, first_user + scheme.K)
            array[own_rows, own_users] = fresh_copies(scheme.pda, copies, 0, labels_used)
            labels_used += copies * scheme.S
        return array

    return Scheme(_most_packets(parts), S, load, groups, Construction(build, {}, tuple(parts), rows))


def _most_packets(parts: Sequence[Part]) -> int:
    """F: the most packets that a file is cut into for any one user."""
    changes: Counter[int] = Counter()
    for part in parts:
        changes[part.first_user] += part.scheme.F
        changes[part.first_user + part.scheme.K] -= part.scheme.F
    return max(accumulate(changes[user] for user in sorted(changes)))
