"""Every strategy of a replay, request by request, on lists and dicts."""

from collections import Counter
from fractions import Fraction
from itertools import groupby
from math import ceil, floor
from typing import NamedTuple


class Request(NamedTuple):
    time: Fraction
    client: str
    item: str
    size: int


def write_trace(path, requests):
    rows = "".join(f"{float(r.time)},{r.client},{r.item},{r.size}\n" for r in requests)
    path.write_text(f"time,client,item,size\n{rows}")
    return path


class Workload:
    def __init__(self, requests, K, window=None, by_client=False, learn=Fraction(1, 2)):
        split = floor(len(requests) * learn)
        self.K = K
        self.past = [request.item for request in requests[:split]]
        self.sizes = {}
        for request in requests:
            self.sizes[request.item] = max(request.size, self.sizes.get(request.item, 0))
        counts = Counter(self.past)
        self.ranked = sorted(self.sizes, key=lambda item: (-counts[item], item))
        self.seen = self.ranked[: len(counts)]

        measured = requests[split:]
        if window is None:
            runs = [measured[start : start + K] for start in range(0, len(measured), K)]
        else:
            runs = [list(run) for _, run in groupby(measured, lambda r: (r.time - measured[0].time) // window)]
        clients = list(dict.fromkeys(request.client for request in requests))
        self.windows = [
            [((clients.index(r.client) if by_client else place) % K, r.item) for place, r in enumerate(run)]
            for run in runs
        ]

    def missed(self, window, held):
        return sum(self.sizes[item] for item in {item for _, item in window} if item not in held)

    def none(self):
        return [self.missed(window, ()) for window in self.windows]

    def popular(self, room):
        held = set()
        for item in self.seen:
            if self.sizes[item] <= room:
                held.add(item)
                room -= self.sizes[item]
        return [self.missed(window, held) for window in self.windows]

    def lru(self, room):
        held = []

        def touch(item):
            if item in held:
                held.remove(item)
            if self.sizes[item] <= room:
                held.append(item)
            while sum(self.sizes[one] for one in held) > room:
                del held[0]

        for item in self.past:
            touch(item)
        sent = []
        for window in self.windows:
            sent.append(self.missed(window, held))
            for _, item in window:
                touch(item)
        return sent


class Coded:
    """A tiered scheme over the ranked items."""

    def __init__(self, workload, scheme):
        self.workload = workload
        self.scheme = scheme
        whole, coded = scheme.tiers
        self.whole = workload.ranked[:whole]
        self.coded = workload.ranked[whole:][:coded]

    def cells(self, receiver, item):
        """For each packet of the item: its (part, row), its (part, label) or None if it is cached, and its length."""
        size = self.workload.sizes[item]
        for number, part in enumerate(self.scheme.parts):
            array = part.scheme.pda.array
            if 0 <= receiver - part.first_user < array.shape[1]:
                length = ceil(size * part.stop) - ceil(size * part.start)
                packet = -(-length // len(array))
                for row, label in enumerate(array[:, receiver - part.first_user].tolist()):
                    slot = (number, label) if label else None
                    yield (number, row), slot, max(0, min(packet, length - row * packet))

    def largest_cache(self):
        return sum(self.workload.sizes[item] for item in self.whole) + max(
            sum(length for item in self.coded for _, slot, length in self.cells(receiver, item) if not slot)
            for receiver in range(self.workload.K)
        )

    def plain(self, wants):
        lacked = {(want[1], row): length for want in wants for row, slot, length in self.cells(*want) if slot}
        return sum(lacked.values())

    def xor(self, wants):
        slots = {}
        for want in wants:
            for _, slot, length in self.cells(*want):
                if slot:
                    slots[slot] = max(length, slots.get(slot, 0))
        return sum(slots.values())

    def rounds(self, wants):
        def largest_first(want):
            return -self.workload.sizes[want[1]], self.coded.index(want[1])

        queues = [sorted((w for w in wants if w[0] == k), key=largest_first) for k in range(self.workload.K)]
        return [[queue[r] for queue in queues if r < len(queue)] for r in range(max(map(len, queues)))]

    def round_by_round(self, wants):
        """The simplest delivery, which ours must never exceed."""
        return sum(min(self.xor(one), self.plain(one)) for one in self.rounds(wants))

    def shortest(self, wants):
        def in_rounds(eligible):
            xored = [one for one in self.rounds(eligible) if self.xor(one) < self.plain(one)]
            return sum(map(self.xor, xored)) + self.plain(wants - {want for one in xored for want in one})

        ways = [self.plain(wants), in_rounds(wants)]
        if len(self.rounds(wants)) > 1:
            askers = Counter(item for _, item in wants)
            ways.append(in_rounds({w for w in wants if askers[w[1]] * self.scheme.load <= self.workload.K}))
        return min(ways)

    def sent(self, delivery):
        return [
            self.workload.missed(window, self.whole + self.coded) + delivery({w for w in window if w[1] in self.coded})
            for window in self.workload.windows
        ]
