"""Every strategy against the plain model, on unequal sizes, idle receivers and repeated requests."""

from fractions import Fraction

import numpy as np
import pytest
from replay_model import Coded, Request, Workload, write_trace

import cachesim as cs
from cachesim.experiments.replay import search, windows
from cachesim.experiments.replay.lru import lru_bytes
from cachesim.experiments.replay.saving import saving
from cachesim.xor.backend import AVAILABLE, use_backend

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


def check(result, workload):
    assert result.windows == len(workload.windows)
    assert result.sent_bytes["none"] == sum(workload.none())
    assert result.sent_bytes["popular"] == sum(workload.popular(result.cache_bytes))
    assert result.sent_bytes["lru"] == sum(workload.lru(result.cache_bytes))
    assert result.sent_bytes["coded"] == result.coded.sent_bytes
    assert result.winner == min(result.sent_bytes, key=result.sent_bytes.get)
    for catalogue, found in result.by_catalogue.items():
        model = Coded(workload, found.scheme)
        assert found.largest_cache_bytes == model.largest_cache() <= result.cache_bytes
        assert found.sent_bytes == sum(model.sent(model.shortest)) <= sum(model.sent(model.round_by_round))
        assert found.uncoded_bytes == sum(model.sent(model.plain))
        assert found.verified_windows == min(8, result.windows)
        assert (found.failures, found.verified_in_full) == (0, True)
        assert catalogue == "all" or set(model.whole + model.coded) <= set(workload.seen)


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


@pytest.mark.parametrize("seed", range(6))
def test_searched_placements_equal_the_model(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(search, "_ESTIMATED_REQUESTS", 30)
    requests = random_requests(seed, largest=60)
    scheme = SCHEMES[seed] if seed % 2 else None
    K = scheme.K if scheme else 6
    cache = [40, 300, 200, 100, 500, 10**30][seed]
    result = replayed(tmp_path, requests, users=K, cache=cache, scheme=scheme, min_packet=2, learn="2/3")
    check(result, Workload(requests, K, learn=Fraction(2, 3)))


def test_a_much_wanted_item_leaves_the_rounds(tmp_path):
    # Each of 4 receivers wants an item of its own and "hit". In rounds, "hit" would come second for only two of them.
    sizes = {"a": 1200, "b": 1200, "hit": 1196, "c": 1192, "d": 1192}
    wants = [*enumerate("abcd"), *((k, "hit") for k in range(4))]
    requests = [Request(0, f"c{k}", item, sizes[item]) for k, item in 2 * wants]
    result = replayed(tmp_path, requests, True, cache="100%", window=1, scheme=cs.tiered(cs.mn(4, 1)))
    own_items = 5 * 300 + 298  # the six pairs of mn(4, 1); only one has neither a nor b
    assert result.sent_bytes["coded"] == own_items + 1196


@pytest.mark.parametrize("backend", {AVAILABLE[0]: 0, "numpy": 0})
@pytest.mark.parametrize("cache_bytes", [0, 1, 150, 399, 2000, 10**30])
def test_lru_and_its_twin_equal_the_model_in_every_window(backend, cache_bytes):
    requests = random_requests(cache_bytes % 7, count=600)
    workload = Workload(requests, 3, Fraction(1, 2))
    items = np.array([workload.ranked.index(request.item) for request in requests])
    sizes = np.array([workload.sizes[item] for item in workload.ranked])
    starts = np.cumsum([300, *map(len, workload.windows)])
    with use_backend(backend):
        assert lru_bytes(items, sizes, starts, cache_bytes).tolist() == workload.lru(cache_bytes)


def test_rows_sort_alike_when_they_do_not_fit_one_number():
    columns = np.random.default_rng(0).integers(4, size=(3, 200))
    expected = sorted(range(200), key=lambda row: columns[:, row].tolist())
    assert windows.order_by(*columns).tolist() == expected
    assert windows.order_by(*(columns << 40)).tolist() == expected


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
