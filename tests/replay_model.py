"""Every strategy of a replay, request by request, on lists and dicts."""

from collections import Counter, defaultdict
from fractions import Fraction
from itertools import groupby
from math import ceil, floor, inf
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


class Cache:
    """`held` is oldest first."""

    def __init__(self, sizes, room):
        self.sizes, self.room, self.held = sizes, room, []

    def bytes(self, items):
        return sum(self.sizes[item] for item in items)

    def meet(self, items):
        for item in items:
            if self.sizes[item] <= self.room:
                self.touch(item)


class Lru(Cache):
    def touch(self, item):
        self.held = [other for other in self.held if other != item] + [item]
        while self.bytes(self.held) > self.room:
            del self.held[0]


class Sieve(Cache):
    def __init__(self, sizes, room):
        super().__init__(sizes, room)
        self.visited, self.hand = set(), 0

    def touch(self, item):
        if item in self.held:
            self.visited.add(item)
            return
        while self.bytes([*self.held, item]) > self.room:
            if self.held[self.hand] in self.visited:
                self.visited.remove(self.held[self.hand])
                self.hand += 1
            else:
                del self.held[self.hand]
            if self.hand == len(self.held):
                self.hand = 0
        self.held.append(item)


class S3Fifo(Cache):
    def __init__(self, sizes, room):
        super().__init__(sizes, room)
        self.small, self.main, self.ghosts, self.hits = [], [], [], {}

    def touch(self, item):
        if item in self.held:
            self.hits[item] = min(3, self.hits[item] + 1)
            return
        queue = self.main if item in self.ghosts else self.small
        self.ghosts = [ghost for ghost in self.ghosts if ghost != item]
        while self.bytes([*self.small, *self.main, item]) > self.room:
            self.evict()
        queue.append(item)
        self.hits[item] = 0
        self.held = self.small + self.main

    def evict(self):
        if 10 * self.bytes(self.main) > 9 * self.room or not self.small:
            last = self.main.pop(0)
            if self.hits[last]:
                self.hits[last] -= 1
                self.main.append(last)
        else:
            last = self.small.pop(0)
            (self.main if self.hits[last] >= 2 else self.ghosts).append(last)
            self.hits[last] = 0
            while 10 * self.bytes(self.ghosts) > 9 * self.room:
                del self.ghosts[0]


class Lfu(Cache):
    def __init__(self, sizes, room):
        super().__init__(sizes, room)
        self.counts = Counter()

    def meet(self, items):
        self.counts.update(items)
        self.keep_first(items, lambda item: (-self.counts[item], item))

    def keep_first(self, items, key):
        self.held = sorted({*self.held, *(item for item in items if self.sizes[item] <= self.room)}, key=key)
        while self.bytes(self.held) > self.room:
            self.held.pop()


class Belady(Lfu):
    def __init__(self, sizes, room, windows):
        super().__init__(sizes, room)
        self.future = list(windows)

    def meet(self, items):
        del self.future[0]
        self.keep_first(items, lambda item: (next((w for w, on in enumerate(self.future) if item in on), inf), item))


POLICIES = {"lru": Lru, "sieve": Sieve, "s3fifo": S3Fifo, "lfu": Lfu}


class Workload:
    """A window is a list of (receiver, item)."""

    def __init__(self, requests, K, window=None, by_client=False, learn=Fraction(1, 2)):
        split = floor(len(requests) * learn)
        self.K = K
        self.past = [request.item for request in requests[:split]]
        self.sizes = {}
        for request in requests:
            self.sizes[request.item] = max(request.size, self.sizes.get(request.item, 0))
        self.requests = requests
        self.ages = {item: age for age, item in enumerate(self.sizes)}  # a higher one is newer
        counts = Counter(self.past)
        self.ranked = sorted(self.sizes, key=lambda item: (-counts[item], item))
        self.seen = self.ranked[: len(counts)]
        clients = list(dict.fromkeys(request.client for request in requests))

        def cut(part):
            if window is None:
                runs = [part[start : start + K] for start in range(0, len(part), K)]
            else:
                runs = [list(run) for _, run in groupby(part, lambda r: (r.time - part[0].time) // window)]
            return [
                [((clients.index(r.client) if by_client else place) % K, r.item) for place, r in enumerate(run)]
                for run in runs
            ]

        self.training, self.windows = cut(requests[:split]), cut(requests[split:])

    def whole(self, wants):
        return sum(self.sizes[item] for item in {item for _, item in wants})

    def fixed(self, held):
        """Every receiver holds `held[item]` bytes of each item."""
        return sum(self.sizes[item] - held.get(item, 0) for on in self.windows for item in {item for _, item in on})

    def popular(self, room):
        held = {}
        for item in self.seen:
            if self.sizes[item] <= room - sum(held.values()):
                held[item] = self.sizes[item]
        return held

    def topped_up(self, held, room, cacheable):
        held = dict(held)
        for item in cacheable:
            held.setdefault(item, min(self.sizes[item], room - sum(held.values())))
        return held

    def following(self, policy, room, private_share=0, listed_sizes=None):
        """For each measured window, the wants that are on the shared list, and those that are nowhere."""
        private_room = floor(room * Fraction(private_share))
        private = [POLICIES[policy](self.sizes, private_room) for _ in range(self.K)]
        shared = POLICIES[policy](listed_sizes or self.sizes, room - private_room)
        found = []
        for window in self.training + self.windows:
            missed = [(k, item) for k, item in window if not private_share or item not in private[k].held]
            listed = {want for want in missed if want[1] in shared.held}
            found.append((listed, set(missed) - listed))
            shared.meet([item for _, item in missed])
            for k, cache in enumerate(private):
                cache.meet([item for receiver, item in window if receiver == k])
        return found[len(self.training) :]

    def uncoded(self, policy, room, private_share=0):
        return sum(self.whole(missing) for _, missing in self.following(policy, room, private_share))

    def without_repeats(self, policy, room):
        cache, sent = POLICIES[policy](self.sizes, room), []
        for window in self.training + self.windows:
            items = list(dict.fromkeys(item for _, item in window))
            sent.append(cache.bytes(set(items) - set(cache.held)))
            cache.meet(items)
        return sum(sent[len(self.training) :])

    def belady(self, room):
        steps = [[item] for item in self.past] + [[item for _, item in window] for window in self.windows]
        cache, sent = Belady(self.sizes, room, steps), []
        for items in steps:
            sent.append(cache.bytes(set(items) - set(cache.held)))
            cache.meet(items)
        return sum(sent[len(self.past) :])

    def overhearing(self, choose):
        """The bytes of each measured window. `choose(candidates, own, counts)` says what a receiver keeps."""
        held = [set() for _ in range(self.K)]
        own = [[] for _ in range(self.K)]
        counts, sent = Counter(), []
        for window in self.training + self.windows:
            heard = {item for k, item in window if item not in held[k]}
            sent.append(sum(self.sizes[item] for item in heard))
            counts.update(item for _, item in window)
            for k, item in window:
                own[k].append(item)
            held = [choose(held[k] | heard, own[k], counts) for k in range(self.K)]
        return sent[len(self.training) :]

    def first_that_fit(self, items, room, kept=()):
        kept = set(kept)
        left = room - sum(self.sizes[item] for item in kept)
        for item in items:
            if self.sizes[item] <= room and item not in kept:
                left -= self.sizes[item]
                if left < 0:
                    break
                kept.add(item)
        return kept

    def unused(self, room):
        def choose(candidates, own, _):
            return self.first_that_fit(sorted(candidates - set(own), key=self.ages.get, reverse=True), room)

        return self.overhearing(choose)

    def successors(self, stop, plain):
        """For each item, its successor and that one's chance, from the first `stop` requests.

        The plain rule has any number of candidates, and always needs two cases.
        """
        cases, tables, histories, guesses = Counter(), defaultdict(list), defaultdict(list), []

        def best(item):
            return max(tables[item], key=lambda row: row["score"])

        for request in self.requests[:stop]:
            own = histories[request.client]
            cases.update(own[-1:])
            if own and cases[own[-1]] == 2 and tables[own[-1]]:
                guesses.append(best(own[-1])["item"] == request.item)
            for distance, earlier in enumerate(own[:-5:-1], 1):
                if request.item not in own[-distance:]:
                    table = tables[earlier]
                    if all(row["item"] != request.item for row in table):
                        if plain or len(table) < 8:
                            table.append({"score": 0})
                        min(table, key=lambda row: row["score"]).update(item=request.item, followed=0)
                    (row,) = (row for row in table if row["item"] == request.item)
                    row.update(score=row["score"] + 12 // distance, followed=row["followed"] + 1)
            own.append(request.item)
        fewest = 1 if not plain and sum(guesses) > len(guesses) / 10 else 2
        rows = {item: best(item) for item in tables if tables[item]}
        return {a: (row["item"], row["followed"] / cases[a]) for a, row in rows.items() if row["followed"] >= fewest}

    def ahead(self, room, plain=False):
        """The plain rule learns its successors from training alone, and ranks by all requests so far."""
        learnt, ranked_at, ranked_by = {}, Counter(), Counter()

        def choose(candidates, own, counts):
            nonlocal ranked_at, ranked_by
            stop = len(self.past) if plain else counts.total()
            if stop not in learnt:
                learnt[stop] = self.successors(stop, plain)
            successors = learnt[stop]
            if plain:
                ranked_by = counts
            elif counts != ranked_at and counts.total() >= ranked_at.total() * 9 // 8:
                ranked_at, ranked_by = counts.copy(), counts - ranked_at
            recent, chances, weight = own[:-9:-1], Counter(), 1
            for item in recent:
                chance, chain = weight, []
                weight *= 0.9
                while item in successors:
                    item, factor = successors[item]
                    chance *= factor
                    if chance < 0.02 or item in recent or item in chain:
                        break
                    chain.append(item)
                    chances[item] = max(chances[item], chance)
            order = sorted(candidates, key=lambda item: (ranked_by[item], self.ages[item]), reverse=True)
            kept, left = [], room
            for item in sorted((item for item in order if item in chances), key=lambda item: -chances[item]):
                if self.sizes[item] <= left:
                    kept.append(item)
                    left -= self.sizes[item]
            return self.first_that_fit(order, room, kept)

        return self.overhearing(choose)


class Coded:
    """The design that a replay reports. `holdings` has, for each window, the coded wants and the missing ones.

    What a receiver holds comes from the scheme for all K receivers. Only the slots come from the scheme of the columns.
    """

    def __init__(self, workload, found, room):
        self.workload = workload
        self.scheme = found.scheme
        self.column_scheme = found.column_scheme
        if found.design == "fixed":
            whole, coded = found.scheme.tiers
            self.whole = workload.ranked[:whole]
            self.coded = workload.ranked[whole:][:coded]
            self.holdings = [
                ({w for w in on if w[1] in self.coded}, {w for w in on if w[1] not in self.whole + self.coded})
                for on in workload.windows
            ]
        else:
            self.whole, self.coded = [], workload.ranked
            listed_sizes = {
                item: max(sum(full for _, slot, _, full in self.cells(k, item) if not slot) for k in range(workload.K))
                for item in workload.sizes
            }
            self.holdings = workload.following(found.policy, room, found.private_share, listed_sizes)

    def cells(self, receiver, item, scheme=None):
        """For each packet of the item: its place, its slot or None if it is cached, its length, and a full one's."""
        size = self.workload.sizes[item]
        for number, part in enumerate((scheme or self.scheme).parts):
            array = part.scheme.pda.array
            if 0 <= receiver - part.first_user < array.shape[1]:
                length = ceil(size * part.stop) - ceil(size * part.start)
                packet = -(-length // len(array))
                for row, label in enumerate(array[:, receiver - part.first_user].tolist()):
                    slot = (number, label) if label else None
                    yield (number, row), slot, max(0, min(packet, length - row * packet)), packet

    def starred(self, receiver):
        return {item: sum(size for _, slot, size, _ in self.cells(receiver, item) if not slot) for item in self.coded}

    def fullest(self):
        return max(map(self.starred, range(self.workload.K)), key=lambda held: sum(held.values()))

    def largest_cache(self):
        return sum(self.workload.sizes[item] for item in self.whole) + sum(self.fullest().values())

    def fill(self):
        held = {
            (item, place): length
            for item in self.coded
            for receiver in range(self.workload.K)
            for place, slot, length, _ in self.cells(receiver, item)
            if not slot
        }
        of_item = {item: sum(length for key, length in held.items() if key[0] == item) for item in self.coded}
        sizes = self.workload.sizes
        return sum(sizes[item] for item in self.whole) + sum(min(sizes[item], of_item[item]) for item in self.coded)

    def uncoded(self, wants):
        cells = [(item, cell) for k, item in wants for cell in self.column_cells(k, item)]
        return sum({(item, row): length for item, (row, slot, length, _) in cells if slot}.values())

    def column_cells(self, receiver, item):
        cells = list(self.cells(receiver % self.column_scheme.K, item, self.column_scheme))
        assert [(not slot, size) for _, slot, size, _ in cells] == [
            (not slot, size) for _, slot, size, _ in self.cells(receiver, item)
        ]
        return cells

    def by_columns(self, wants):
        return {(receiver % self.column_scheme.K, item) for receiver, item in wants}

    def served(self):
        """How many measured requests lack nothing."""
        return sum(
            (self.uncoded([want]) if want in coded else self.workload.sizes[want[1]] * (want in missing)) == 0
            for window, (coded, missing) in zip(self.workload.windows, self.holdings, strict=True)
            for want in window
        )

    def with_equal_caches(self):
        held, sizes = self.fullest(), self.workload.sizes
        return self.sent(lambda wants: sum(sizes[item] - held[item] for item in {item for _, item in wants}))

    def streams(self, wants):
        joined = Counter()
        for receiver, item in self.by_columns(wants):
            for _, slot, length, _ in self.column_cells(receiver, item):
                if slot:
                    joined[slot, receiver] += length
        slots = Counter()
        for (slot, _), length in joined.items():
            slots[slot] = max(slots[slot], length)
        return sum(slots.values())

    def shortest(self, wants):
        askers = Counter(item for _, item in self.by_columns(wants))
        few = self.column_scheme.K / max(self.column_scheme.load, 1)
        limits = (0, 1, few / 2, few, inf)
        ways = [{want for want in wants if askers[want[1]] <= limit} for limit in limits]
        return min(self.streams(streamed) + self.uncoded(wants - streamed) for streamed in ways)

    def round_by_round(self, wants):
        """One item of each column at a time, largest first, as XOR slots or uncoded."""
        queues = [
            sorted((w for w in self.by_columns(wants) if w[0] == k), key=lambda w: (-self.workload.sizes[w[1]], w[1]))
            for k in range(self.workload.K)
        ]
        rounds = [[queue[r] for queue in queues if r < len(queue)] for r in range(max(map(len, queues)))]
        return sum(min(self.streams(one), self.uncoded(one)) for one in rounds)

    def sent(self, delivery):
        return sum(self.workload.whole(missing) + delivery(coded) for coded, missing in self.holdings)
