"""Every strategy against the plain model, on unequal sizes, idle receivers and repeated requests."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from replay_model import POLICIES, Coded, Request, Workload, write_trace

import cachesim as cs
from cachesim.replaying import windows
from cachesim.replaying.caches import Rule
from cachesim.replaying.choice import arrays, choose, validation
from cachesim.replaying.runs import order_by
from cachesim.replaying.saving import saving

SHARES = (0, 0.25, 0.5, 1)
SCHEMES = [
    cs.mn(4, 2),
    cs.mn(6, 1),
    cs.partition(2, 2),
    cs.share(cs.mn(5, 1), cs.mn(5, 3), "1/3"),
    cs.apart(cs.mn(2, 1), cs.mn(4, 2)),
    cs.uncoded(3, 1),
]


def random_requests(seed, count=300, largest=400):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(largest, size=40) * (rng.random(40) < 0.9)
    times = np.cumsum(rng.choice([0, 1, 2, 9, 30, -12], count, p=[0.45, 0.3, 0.15, 0.05, 0.03, 0.02]))
    items = np.minimum(rng.geometric(0.1, count) - 1, 39)
    return [
        Request(Fraction(int(time), 10), f"c{rng.integers(9)}", f"i{item}", int(sizes[item]) // int(rng.integers(1, 3)))
        for time, item in zip(times, items, strict=True)
    ]


def replayed(tmp_path, requests, by_client=False, **settings):
    path = write_trace(tmp_path / "trace.csv", requests)
    trace = cs.read_requests(path, find=["size", "time", "user"] if by_client else ["size", "time"])
    return cs.replay(trace, **settings).results[0]


def check_rivals(result, workload):
    room, sent = result.cache_bytes, result.sent_bytes
    assert result.windows == len(workload.windows)
    assert sent["none"] == workload.fixed({})
    assert sent["popular"] == workload.fixed(workload.popular(room))
    assert result.references["belady"] == workload.belady(room)
    assert sent["distinct"] == min(workload.without_repeats(policy, room) for policy in POLICIES)
    assert sent["unused"] == sum(workload.unused(room))
    if "ahead" in sent:
        assert sent["ahead"] == sum(workload.ahead(room))

    three = ("lru", "sieve", "s3fifo")
    tried = {rule: workload.uncoded(rule[0], room, rule[1]) for rule in product(POLICIES, (0, 0.25, 0.5, 1))}
    assert [sent[policy] for policy in three] == [tried[policy, 0] for policy in three]
    for name, rules in {"private": (three, [1]), "hybrid": (three, [0.25, 0.5]), "lfu": (["lfu"], SHARES)}.items():
        assert sent[name] == min(tried[rule] for rule in product(*rules)) == tried[result.rules[name]]


def check(result, workload):
    check_rivals(result, workload)
    room, sent = result.cache_bytes, result.sent_bytes
    assert sent["coded"] == result.coded.sent_bytes
    assert result.winner == min(sent, key=sent.get)
    assert result.coded.saving.against == min((name for name in sent if name != "coded"), key=sent.get)
    for catalogue, found in result.by_catalogue.items():
        model = Coded(workload, found, room)
        assert found.sent_bytes == model.sent(model.shortest) <= model.sent(model.round_by_round)
        assert found.uncoded_bytes == model.sent(model.uncoded)
        assert found.verified_windows == min(8, result.windows)
        assert (found.failures, found.verified_in_full) == (0, True)
        assert found.largest_cache_bytes <= room
        cacheable = workload.ranked if catalogue == "all" else workload.seen
        if found.design == "fixed":
            assert (found.largest_cache_bytes, found.fill_bytes) == (model.largest_cache(), model.fill())
            assert set(model.whole + model.coded) <= set(cacheable)
        if catalogue == result.catalogue:
            assert result.served_at_once["coded"] == model.served() / sum(map(len, workload.windows))
            popular_and_a_part = workload.fixed(workload.topped_up(workload.popular(room), room, cacheable))
            assert sent["partial"] == min(popular_and_a_part, found.uncoded_bytes)
            strictly_by_rank = workload.fixed(workload.topped_up({}, room, cacheable))
            assert sent["prefix"] == min(strictly_by_rank, model.with_equal_caches())


@pytest.mark.parametrize(("window", "by_client"), [(None, False), (None, True), ("0.7", False), ("5", True)])
@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: scheme.expression)
def test_given_tiers_equal_the_model(tmp_path, monkeypatch, scheme, window, by_client):
    monkeypatch.setattr(windows, "_BATCH_REQUESTS", 50)
    requests = random_requests(scheme.F)
    result = replayed(tmp_path, requests, by_client, cache="55%", window=window, scheme=cs.tiered(scheme, 1, 18))
    workload = Workload(requests, scheme.K, window and Fraction(window), by_client)
    assert result.cache_bytes == sum(workload.sizes.values()) * 55 // 100
    assert result.coded.scheme == cs.tiered(scheme, 1, 18)
    check(result, workload)


@pytest.mark.parametrize(("number", "scheme"), list(enumerate(SCHEMES)), ids=repr)
@pytest.mark.parametrize("policy", ["lru", "sieve", "s3fifo"])
def test_the_adaptive_design_equals_the_model(tmp_path, monkeypatch, policy, number, scheme):
    rule = Rule(policy, Fraction(SHARES[number % 3]))
    monkeypatch.setattr(choose, "adaptive_shortlist", lambda *_: [(scheme, rule)])
    requests = random_requests(number)
    window, by_client = [(None, False), ("2", True)][number % 2]
    result = replayed(tmp_path, requests, by_client, cache="20%", window=window, scheme=scheme, design="adaptive")
    assert (result.coded.design, result.coded.policy, result.coded.private_share) == ("adaptive", *rule)
    check(result, Workload(requests, scheme.K, window and Fraction(window), by_client))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("design", "catalogue"), [(None, "seen"), ("fixed", "all"), ("adaptive", "seen")])
def test_searched_designs_equal_the_model(tmp_path, monkeypatch, seed, design, catalogue):
    monkeypatch.setattr(validation, "_ESTIMATED_REQUESTS", 30)
    monkeypatch.setattr(validation, "_MINIATURE_REQUESTS", 60 * (seed + 1))
    monkeypatch.setattr(validation, "_MINIATURE_ITEMS", 5)
    requests = random_requests(seed, largest=60)
    scheme = SCHEMES[seed] if seed % 2 else None
    K = scheme.K if scheme else 6
    settings = {"cache": [40, 300, 200, 100, 500, 10**30][seed], "design": design, "catalogue": catalogue}
    result = replayed(tmp_path, requests, users=K, scheme=scheme, min_packet=2, learn="2/3", **settings)
    assert design in (None, result.coded.design)
    check(result, Workload(requests, K, learn=Fraction(2, 3)))


@pytest.mark.parametrize("design", ["fixed", "adaptive"])
@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: scheme.expression)
def test_receivers_that_share_columns_equal_the_model(tmp_path, scheme, design):
    requests = random_requests(scheme.F + 1)
    result = replayed(tmp_path, requests, True, users=9, cache="30%", window="5", scheme=scheme, design=design)
    assert (result.coded.scheme.K, result.coded.column_scheme.K) == (9, scheme.K)
    check(result, Workload(requests, 9, Fraction(5), by_client=True))


def test_receivers_that_never_ask_in_training_share_the_columns_of_a_small_array(tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "_ALWAYS_PLANNED_FOR", 1)
    requests = random_requests(0, largest=60)
    requests[:150] = [request._replace(client=f"c{number % 2}") for number, request in enumerate(requests[:150])]
    result = replayed(tmp_path, requests, True, users=12, window="5", min_packet=2, design="adaptive")
    assert (result.coded.scheme.K, result.coded.uses_xor) == (12, True)
    assert result.coded.column_scheme.K <= 4
    workload = Workload(requests, 12, Fraction(5), by_client=True)
    model = Coded(workload, result.coded, result.cache_bytes)
    assert (result.coded.sent_bytes, result.failures) == (model.sent(model.shortest), 0)


def test_one_stream_is_shorter_than_two_rounds(tmp_path):
    # In rounds, receiver 1's first item would be padded from 60 to 100 bytes, and its second would be sent alone.
    wants = [("c0", "a", 100), ("c1", "b", 60), ("c1", "c", 40)]
    requests = [Request(0, *want) for want in 2 * wants]
    result = replayed(tmp_path, requests, True, cache="50%", window=1, scheme=cs.tiered(cs.mn(2, 1)))
    assert result.sent_bytes["coded"] == 50


def test_a_much_wanted_item_leaves_the_streams(tmp_path):
    # Each of 4 receivers wants an item of its own and "hit". In the streams, "hit" would cost 3/2 of its size.
    sizes = {"a": 1200, "b": 1200, "hit": 1196, "c": 1192, "d": 1192}
    wants = [*enumerate("abcd"), *((k, "hit") for k in range(4))]
    requests = [Request(0, f"c{k}", item, sizes[item]) for k, item in 2 * wants]
    result = replayed(tmp_path, requests, True, cache="100%", window=1, scheme=cs.tiered(cs.mn(4, 1)))
    own_items = 5 * 300 + 298  # the six pairs of mn(4, 1); only one has neither a nor b
    assert result.sent_bytes["coded"] == own_items + 1196


def test_rows_sort_alike_when_they_do_not_fit_one_number():
    columns = np.random.default_rng(0).integers(4, size=(3, 200))
    expected = sorted(range(200), key=lambda row: columns[:, row].tolist())
    assert order_by(*columns).tolist() == expected
    assert order_by(*(columns << 40)).tolist() == expected


def test_the_interval_covers_when_windows_are_correlated():
    rng = np.random.default_rng(0)
    covered = 0
    for _ in range(400):
        own = 800 + np.repeat(rng.integers(-300, 301, 50), 40)  # runs of 40 equal windows
        low, high = saving(own, np.full(2000, 1000), "lru").ci95
        covered += low <= 0.2 <= high
    assert 0.92 <= covered / 400 <= 0.98


def test_an_interval_says_the_same_from_either_side():
    rng = np.random.default_rng(0)
    for _ in range(50):
        a, b = rng.integers(1, 900, 12), rng.integers(1, 400, 12)
        (low, high), (other_low, other_high) = saving(a, b, "b").ci95, saving(b, a, "a").ci95
        assert (1 - low) * (1 - other_high) == pytest.approx(1) == (1 - high) * (1 - other_low)
