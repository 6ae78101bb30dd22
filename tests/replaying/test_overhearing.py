"""The rivals that keep what they overhear: `ahead`, `unused` and the user's own."""

from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure
from replay_model import Request, Workload, write_trace

import cachesim as cs
from cachesim.replaying import play
from cachesim.replaying.overhearing import predicting

WITH_C = pytest.mark.skipif(not predicting._is_native(), reason="it is about the loop in C")


def habits(seed, count=400, items=30, clients=7, habit=0.8):
    """Each client mostly goes on to the next item. Sizes are unequal, and some are 0."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 100, items) * (rng.random(items) < 0.9)
    places = rng.integers(items, size=clients)
    requests = []
    for time in np.cumsum(rng.random(count) < 0.3):
        client = rng.integers(clients)
        item = places[client] = (places[client] + 1) % items if rng.random() < habit else rng.integers(items)
        requests.append(Request(int(time), f"c{client}", f"i{item:05}", int(sizes[item])))
    return requests


def replayed(tmp_path, requests, **settings):
    trace = cs.read_requests(write_trace(tmp_path / "trace.csv", requests), find=["size", "time", "user"])
    return cs.replay(trace, **{"users": 4, "window": 1, "min_packet": "1MiB"} | settings)


class Newest:
    """As `unused`, for a trace in which the items first appear in the order of their names."""

    def __init__(self, receiver, room, sizes):
        self.room, self.sizes, self.held, self.used = room, sizes, [], set()

    def update(self, requested, sent):
        self.used.update(requested)
        self.held = sorted({*self.held, *sent} - self.used, reverse=True)
        while self.sizes[self.held].sum() > self.room:
            self.held.pop()
        return self.held


@pytest.mark.parametrize("seed", range(12))
def test_both_equal_the_model(tmp_path, seed):
    requests = habits(seed, 300, items=[30, 9, 150][seed % 3], habit=0.8 if seed < 8 else 0.4)
    K, room = [(7, 90), (3, 400), (12, 60), (7, 1500)][seed % 4]
    sent = replayed(tmp_path, requests, users=K, cache=room).results[0].sent_bytes
    workload = Workload(requests, K, 1, by_client=True)
    assert (sent["ahead"], sent["unused"]) == (sum(workload.ahead(room)), sum(workload.unused(room)))


@WITH_C
def test_both_equal_the_model_with_more_items_than_one_summary_word_covers(tmp_path):
    requests = habits(0, count=12_000, items=9000, clients=3)
    sent = replayed(tmp_path, requests, users=2, cache=100_000, window=200).results[0].sent_bytes
    workload = Workload(requests, 2, 200, by_client=True)
    assert len(workload.sizes) > 64 * 64
    assert (sent["ahead"], sent["unused"]) == (sum(workload.ahead(100_000)), sum(workload.unused(100_000)))


@WITH_C
@pytest.mark.parametrize(("place", "wrong"), [(0, [0, 2]), (1, [0, -1]), (2, [0, 3]), (3, [1, -1]), (4, [0, 2])])
def test_the_loop_in_c_checks_its_indexes(place, wrong):
    given = [np.int32([0, 1]), np.int32([0, 0]), np.int64([0, 2]), np.int64([1, 1]), np.int32([1, 0])]
    predicting._predict.find_hits(np.empty(2, bool), *given, 1, 2, 1)
    given[place][:] = wrong
    with pytest.raises(ValueError, match="out of range"):
        predicting._predict.find_hits(np.empty(2, bool), *given, 1, 2, 1)


@pytest.mark.parametrize("design", ["fixed", "adaptive"])
@pytest.mark.parametrize("seed", range(3))
def test_later_requests_never_change_earlier_windows(tmp_path, monkeypatch, seed, design):
    """Of a rival that is the best of several, the policy may change. So those are compared only if it does not."""
    seen = []
    margin = play._margin
    monkeypatch.setattr(play, "_margin", lambda sent, uses_xor: seen.append(sent) or margin(sent, uses_xor))
    requests = habits(seed, count=600, clients=9)
    cut = requests[450].time
    later = [one._replace(client=f"c{n % 13}", item=f"a{n % 40}", size=50) for n, one in enumerate(requests)]
    changed = [old if old.time < cut else new for old, new in zip(requests, later, strict=True)]
    settings = {"users": 9, "cache": 400, "scheme": "mn(4, 2)", "design": design, "rivals": {"mine": Newest}}
    one, other = (replayed(tmp_path, trace, **settings).results[0] for trace in (requests, changed))

    earlier = len({request.time for request in requests[300:] if request.time < cut})
    for name in seen[0].keys() - {"partial", "prefix"}:
        if one.rules.get(name) == other.rules.get(name):
            assert seen[0][name][:earlier].tolist() == seen[1][name][:earlier].tolist(), name
            assert seen[0][name][earlier:].tolist() != seen[1][name][earlier:].tolist(), name


def test_ahead_needs_clients():
    result = cs.replay(demand="uniform", files=9, requests=90, users=3).results[0]
    assert ("ahead" in result.sent_bytes, "unused" in result.sent_bytes, result.left_out) == (False, True, ("ahead",))
    assert result.records()[0]["ahead_bytes"] is None


def test_a_rival_that_is_left_out_is_named_in_the_verdict(tmp_path, monkeypatch):
    monkeypatch.setattr(predicting, "_MOST_BYTES", 30)
    done = replayed(tmp_path, habits(0), users=[4, 7])
    assert [result.left_out for result in done.results] == [(), ("ahead", "unused")]
    assert list(done.records()[0]) == list(done.records()[1])
    verdicts = [line for line in cs.describe_replay(done).splitlines() if line.startswith("verdict")]
    assert ["left out the look-ahead cache and the cache of unused" in line for line in verdicts] == [False, True]


def test_an_own_rival_is_counted_as_ours_are(tmp_path):
    requests = habits(1)
    names = {item: f"i{age:03}" for age, item in enumerate(dict.fromkeys(one.item for one in requests))}
    requests = [one._replace(item=names[one.item]) for one in requests]
    result = replayed(tmp_path, requests, cache=300, rivals={"mine": Newest}).results[0]
    assert result.sent_bytes["mine"] == sum(Workload(requests, 4, 1, by_client=True).unused(300))
    assert result.served_at_once["mine"] == result.served_at_once["unused"] > 0
    assert result.records()[0]["mine_bytes"] == result.sent_bytes["mine"]


def test_an_own_rival_is_told_its_requests_and_the_broadcast(tmp_path):
    calls = []

    class Spy:
        def __init__(self, receiver, room, sizes):
            self.receiver = receiver
            assert (room, list(sizes)) == (10, [5, 6, 7])

        def update(self, requested, sent):
            calls.append((self.receiver, list(requested), list(sent)))
            sent.clear()  # no other receiver may notice this
            return [2] if self.receiver == 0 else []

    rows = [(0, "x", "c"), (0, "y", "a"), (0, "x", "c"), (1, "x", "c"), (1, "x", "b"), (1, "y", "c")]
    requests = [Request(*row, 5 + "abc".index(row[2])) for row in rows]
    replayed(tmp_path, requests, users=3, cache=10, rivals={"spy": Spy})
    assert calls[:3] == [(0, [2, 2], [2, 0]), (1, [0], [2, 0]), (2, [], [2, 0])]
    assert calls[3:] == [(0, [2, 1], [2, 1]), (1, [2], [2, 1]), (2, [], [2, 1])]


def test_an_own_rival_can_win_and_its_name_stays_text(tmp_path):
    class Returning:
        """Knows that every fourth request is for the item of three requests ago."""

        def __init__(self, receiver, room, sizes):
            self.asked = []

        def update(self, requested, sent):
            self.asked += requested
            return self.asked[len(self.asked) // 4 * 4 :][:1]

    requests = [Request(time, "c", f"i{time - 3 * (time % 4 == 3)}", 10) for time in range(160)]
    name = r"=$\mine$"
    done = replayed(tmp_path, requests, users=1, cache=[10, 11], rivals={name: Returning}, out=tmp_path / "out.csv")
    assert (done.results[0].recommended, done.results[0].sent_bytes[name]) == (name, 600)
    assert "13 caches without XOR" in cs.describe_replay(done) and "Use your rival" in cs.describe_replay(done)
    assert f"'{name}_bytes" in (tmp_path / "out.csv").read_text()
    cs.plot_replay(done, Figure().subplots()).figure.savefig(tmp_path / "lines.svg")


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ([[1]], "window 1 .* holds item 1, which it neither held before nor has just heard"),
        ([[0], [], [0]], "window 3 .* holds item 0, which it neither"),
        ([[0], [0, 1]], "window 2 .* no room for item 1: with it, the cache would hold 20 of 15 bytes"),
        ([[-1]], "holds item -1"),
        ([[False]], "holds False, which is not the number of an item"),
        ([["i0"]], "holds 'i0', which is not the number"),
        ([None], "returns no list of items"),
    ],
)
def test_an_own_rival_cannot_cheat(tmp_path, answers, words):
    class Cheat:
        def __init__(self, receiver, room, sizes):
            self.answers = iter(answers)
            sizes.flags.writeable = True
            sizes[:] = 0

        def update(self, requested, sent):
            return next(self.answers)

    requests = [Request(Fraction(time), "c", f"i{time}", 10) for time in range(4)]
    with pytest.raises(cs.InputError, match=f"the rival 'cheat' .*{words}"):
        replayed(tmp_path, requests, users=1, cache=15, rivals={"cheat": Cheat})


@pytest.mark.parametrize("rivals", [[Newest], {"mine": 3}, {"": Newest}, {1: Newest}, {"mine": lambda *_: 3}])
def test_bad_rivals_are_refused(rivals):
    with pytest.raises(cs.InputError, match="rival"):
        cs.replay(demand="uniform", files=9, requests=90, users=3, rivals=rivals)


def test_no_rival_can_take_the_place_of_a_column():
    settings = {"demand": "uniform", "files": 9, "requests": 90, "users": 3}
    for column in cs.replay(**settings).records()[0]:
        if column.endswith("_bytes"):
            with pytest.raises(cs.InputError, match="needs another one"):
                cs.replay(**settings, rivals={column.removesuffix("_bytes"): Newest})
