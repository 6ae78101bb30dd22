"""Coding is recommended only if XOR beats everything that can be done without it."""

from fractions import Fraction

import numpy as np
import pytest
from replay_model import Request, write_trace

import cachesim as cs
from cachesim.replaying.choice import choose
from cachesim.replaying.choice.validation import Validation
from cachesim.replaying.designs import Fixed
from cachesim.replaying.saving import saving

SIZE = 36 << 10


def whole_replay(tmp_path, items, clients=None, sizes=None, per_window=None, **settings):
    requests = [
        Request(
            Fraction(number // (per_window or 1)),
            f"c{0 if clients is None else clients[number]}",
            f"i{item:05}",
            SIZE if sizes is None else int(sizes[item]),
        )
        for number, item in enumerate(items)
    ]
    find = ["size", "time"] if clients is None else ["size", "time", "user"]
    trace = cs.read_requests(write_trace(tmp_path / "trace.csv", requests), find=find)
    return cs.replay(trace, window=per_window and 1, **settings)


def replayed(*arguments, **settings):
    return whole_replay(*arguments, **settings).results[0]


def zipf(rng, exponent, files, count):
    weights = np.arange(1, files + 1) ** -exponent
    return rng.choice(files, count, p=weights / weights.sum())


def favourites(rng, clients, count, share, own=12, files=600):
    chosen = rng.integers(files, size=(clients, own))
    senders = rng.integers(clients, size=count)
    is_own = rng.random(count) < share
    return np.where(is_own, chosen[senders, rng.integers(own, size=count)], rng.integers(files, size=count)), senders


def best_of(result, *names):
    return min(result.sent_bytes[name] for name in names)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("alone", ["one receiver", "one request a window"])
def test_with_nothing_to_xor_coding_is_never_recommended(tmp_path, alone, seed):
    rng = np.random.default_rng(seed)
    sizes = rng.lognormal(9, [0, 1, 3][seed % 3], 40).astype(int)
    K, per_window = (1, 3) if alone == "one receiver" else (4, 1)
    settings = {
        "cache": ["2%", "20%", "60%", "100%"][seed % 4],
        "design": [None, "fixed", "adaptive"][seed // 4],
        "catalogue": ["seen", "all"][seed % 5 % 2],
        "scheme": cs.share(cs.mn(K, 0), cs.mn(K, 1), Fraction(1, 2 * K)) if seed % 2 else None,
    }
    clients = rng.integers(6, size=400)
    result = replayed(tmp_path, zipf(rng, 0.8, 40, 400), clients, sizes, per_window, users=K, min_packet=8, **settings)
    assert "coded" not in (result.recommended, result.winner)
    assert not result.coded.uses_xor and not result.coded.saving.is_clear


@pytest.mark.parametrize("design", [None, "fixed", "adaptive"])
@pytest.mark.parametrize("by_client", [False, True])
def test_the_measured_requests_never_change_the_design(tmp_path, design, by_client):
    rng = np.random.default_rng(0)
    past, measured = zipf(rng, 0.5, 200, 2400).reshape(2, -1)
    sizes = rng.lognormal(10, 0.2, 3000).astype(int)
    past_clients = rng.integers(8, size=1200)
    chosen = set()
    for number, future in enumerate([measured, np.full(1200, past[0]), np.arange(1000, 2200)]):
        clients = [*past_clients, *rng.integers(8 + 50 * number, size=1200)] if by_client else None
        coded = replayed(tmp_path, [*past, *future], clients, sizes, 16, users=8, cache="1MiB", design=design).coded
        chosen.add((coded.design, coded.scheme, coded.policy, coded.private_share))
        assert number or coded.uses_xor
    assert len(chosen) == 1


def test_a_part_of_a_large_item_is_no_gain_of_coding(tmp_path):
    rng = np.random.default_rng(0)
    items = np.where(np.arange(800) % 8 == 0, 0, rng.integers(1, 10, 800))
    result = replayed(tmp_path, items, sizes=[5_000_000] + [3000] * 9, cache="25%", scheme="tiered(mn(4, 1), coded=1)")
    assert result.coded.sent_bytes < 0.9 * best_of(result, "popular", "lru")
    assert (result.winner, result.coded.saving.against, result.recommended) == ("prefix", "prefix", "partial")


def test_private_caches_serve_favourites(tmp_path):
    items, clients = favourites(np.random.default_rng(0), 8, 4000, share=1)
    result = replayed(tmp_path, items, clients, per_window=16, users=8, cache=12 * SIZE)
    assert (result.recommended, result.sent_bytes["private"]) == ("private", 0)


def test_the_adaptive_design_follows_a_changing_catalogue(tmp_path):
    items = np.arange(4000) // 25 + np.random.default_rng(0).integers(60, size=4000)
    result = replayed(tmp_path, items, users=8, cache=20 * SIZE)
    assert (result.recommended, result.coded.design, result.coded.fill_bytes) == ("coded", "adaptive", 0)
    assert result.coded.sent_bytes < 0.7 * best_of(result, "lru", "sieve", "s3fifo")


def test_xor_of_two_halves_of_one_item_is_no_better_than_a_common_half(tmp_path):
    """Two receivers ask together for items that are too large to hold. Only the prefix cache matches coding."""
    result = replayed(tmp_path, np.arange(800) // 20, users=2, cache=SIZE // 2, scheme="mn(2, 1)")
    assert result.coded.sent_bytes < 0.6 * best_of(result, "popular", "lru", "sieve", "s3fifo", "private", "partial")
    assert (result.recommended, result.sent_bytes["prefix"]) == ("prefix", result.coded.sent_bytes)


def test_a_private_share_is_no_gain_of_coding(tmp_path):
    """Clients have favourites, and also follow the news. Only the hybrid cache has room for both, as coding has."""
    rng = np.random.default_rng(0)
    own, clients = favourites(rng, 16, 6000, share=1, own=6)
    news = 1000 + np.arange(6000) // 20 + rng.integers(6, size=6000)
    items = np.where(rng.random(6000) < 0.5, own, news)
    result = replayed(tmp_path, items, clients, per_window=4, users=16, cache=24 * SIZE)
    assert result.sent_bytes["hybrid"] < 0.5 * best_of(result, "popular", "lru", "sieve", "s3fifo", "private")
    assert result.coded.private_share > 0 and result.recommended != "coded"


def test_lfu_keeps_learning_after_a_short_training(tmp_path):
    result = replayed(tmp_path, zipf(np.random.default_rng(0), 1.1, 1000, 8000), users=1, cache="20%", learn="1/5")
    assert result.sent_bytes["lfu"] < 0.98 * best_of(result, "popular", "lru", "sieve", "s3fifo", "private")
    assert result.winner == "lfu"


def test_repeats_within_a_window_do_not_mislead_every_rival(tmp_path):
    """Each window has 8 requests for 40 steady items, and 24 for one item that never comes back."""
    rng = np.random.default_rng(0)
    items = np.concatenate([[*rng.integers(40, size=8), *[100 + window] * 24] for window in range(200)])
    result = replayed(tmp_path, items, per_window=32, users=8, cache=40 * SIZE)
    assert result.sent_bytes["coded"] < 0.9 * best_of(result, "popular", "lru", "sieve", "s3fifo", "private", "lfu")
    assert (result.recommended, result.sent_bytes["distinct"]) == ("distinct", 100 * SIZE)


@pytest.mark.parametrize("each_once", [True, False])
def test_items_that_everyone_fetches_once_go_to_the_cache_of_unused_items(tmp_path, each_once):
    rng = np.random.default_rng(0)
    items = np.repeat(np.arange(300), 8)
    clients = np.tile(np.arange(8), 300) if each_once else rng.integers(8, size=2400)
    order = np.argsort(items + rng.uniform(0, 40, 2400))
    done = whole_replay(tmp_path, items[order], clients[order], per_window=16, users=8, cache=15 * SIZE)
    assert done.results[0].recommended == ("unused" if each_once else "coded")


@pytest.mark.parametrize("lead", [-0.2, -0.01, 0.01, 0.2])
def test_the_fixed_design_must_clearly_beat_the_adaptive_one(monkeypatch, lead):
    def count(validation, design):
        """In validation, the fixed design sends `lead` less than the adaptive one, and whole items send far more."""
        share = 1 if not isinstance(design, Fixed) else 1 - lead if design.tiers.coded else 2
        return np.full(len(validation.windows.validation), int(1000 * share))

    monkeypatch.setattr(Validation, "count", count)
    done = cs.replay(demand="uniform", files=20, requests=400, users=4, cache="50%", file_size=SIZE)
    coded = done.results[0].coded
    assert (coded.design, coded.was_close) == ("fixed" if lead > 0.1 else "adaptive", abs(lead) < 0.1)
    assert ("close in training" in cs.describe_replay(done).splitlines()[0]) == coded.was_close


def test_quiet_training_is_named_as_a_reason(tmp_path):
    items = np.random.default_rng(0).integers(30, size=1600)
    times = [*range(800), *(800 + np.arange(800) // 16)]
    requests = [Request(time, "c", f"i{item}", SIZE) for time, item in zip(times, items, strict=True)]
    done = cs.replay(write_trace(tmp_path / "trace.csv", requests), users=8, cache="30%", window=1)
    assert "16.0 times as many requests" in cs.describe_replay(done)


def test_a_few_huge_downloads_in_training_do_not_choose_a_coded_design(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    items = zipf(rng, 1.2, 50, 2400)
    items[[100, 700, 1000, 1001, 1002, 1003]] = [50, 51, 50, 51, 50, 51]
    settings = {"sizes": [SIZE] * 50 + [60 * SIZE] * 2, "users": 4, "cache": 80 * SIZE, "design": "fixed"}
    result = replayed(tmp_path, items, **settings)
    assert result.coded.scheme.tiers.coded == 0
    monkeypatch.setattr(choose, "_clearly_beats", lambda finalist, whole_items: finalist.total < whole_items.total)
    assert replayed(tmp_path, items, **settings).sent_bytes["coded"] > 2 * result.sent_bytes["coded"]


@pytest.mark.parametrize(
    ("own", "other", "is_decisive"),
    [
        ([970] * 20, [1000] * 20, True),
        ([990] * 20, [1000] * 20, False),
        ([10] * 19 + [500_000], [10] * 19 + [1_000_000], False),
    ],
)
def test_a_clear_gain_must_also_be_large_and_widespread(own, other, is_decisive):
    found = saving(np.array(own), np.array(other), "lru")
    assert (found.is_clear, found.is_decisive) == (True, is_decisive)
