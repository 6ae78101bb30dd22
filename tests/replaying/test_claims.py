"""Traffic that once overturned the verdict, the busy hour, and the requests that are served at once."""

from collections import Counter
from dataclasses import replace
from math import ceil

import numpy as np
import pytest
from replay_model import Request, Workload, write_trace
from replay_traffic import MIB, episodes, films, updates

import cachesim as cs
from cachesim.replaying.groups import has_groups


def replayed(tmp_path, requests, users, cache, window, **settings):
    trace = cs.read_requests(write_trace(tmp_path / "trace.csv", requests), find=["size", "time", "user"])
    return cs.replay(trace, users, cache, window=window, **settings)


def test_looking_ahead_beats_coding_on_episodes(tmp_path):
    requests = episodes(0, homes=20, evenings=30, series=15)
    result = replayed(tmp_path, requests, 20, "10%", "30min").results[0]
    plain = sum(Workload(requests, 20, 1800, by_client=True).ahead(result.cache_bytes, plain=True))
    assert result.recommended == "ahead"
    assert result.sent_bytes["ahead"] <= 1.03 * plain


def test_looking_ahead_keeps_learning_when_new_series_appear(tmp_path):
    requests = episodes(0, homes=30, evenings=40, series=10, length=10, new_an_evening=1)
    result = replayed(tmp_path, requests, 30, "5%", "30min").results[0]
    frozen = sum(Workload(requests, 30, 1800, by_client=True).ahead(result.cache_bytes, plain=True))
    assert result.recommended == "ahead"
    assert result.sent_bytes["ahead"] < result.sent_bytes["coded"] < frozen


def test_a_win_is_cautioned_if_receivers_form_interest_groups(tmp_path):
    independent = films(0, 60, count=12_000)
    apart = [one._replace(item=f"{one.item} of group {sum(str(one.client).encode()) % 2}") for one in independent]
    for requests, is_grouped in ((independent, False), (apart, True)):
        done = replayed(tmp_path, requests, 60, "20%", "4m")
        assert done.results[0].recommended == "coded"
        assert ("interest groups" in cs.describe_replay(done).splitlines()[0]) is is_grouped


@pytest.mark.parametrize("receivers", [3, 10, 60, 2000])
@pytest.mark.parametrize("count", [50, 3000, 100_000])
def test_independent_requests_show_no_groups(receivers, count):
    rng = np.random.default_rng([receivers, count])
    for _ in range(5):
        activity = rng.dirichlet(np.ones(receivers))
        assert not has_groups(rng.zipf(1.2, count) % 5000, rng.choice(receivers, count, p=activity))


def test_unused_items_beat_coding_on_updates(tmp_path):
    result = replayed(tmp_path, updates(0), 40, "5%", "1h").results[0]
    assert result.recommended == "unused"
    assert result.sent_bytes["unused"] <= 1.03 * 3073 * MIB  # a plain model sent so much on such traffic


@pytest.mark.parametrize("K", [25, 100, 1000, 10_000])
def test_the_saving_stays_as_the_receivers_grow(tmp_path, K):
    """`mn(15, 3)` by columns, in rounds, saves 30% of what the most-popular cache sends on this traffic."""
    result = replayed(tmp_path, films(0, K, count=9000), K, "20%", "4min").results[0]
    assert (result.recommended, result.failures, result.left_out) == ("coded", 0, ())
    assert result.coded.verified_in_full and result.coded.scheme.K == K
    assert result.sent_bytes["coded"] <= 0.7 * result.sent_bytes["popular"]


def bursts(seed):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.choice([0, 20, 100, 3000], 500, p=[0.5, 0.3, 0.17, 0.03]))
    items = rng.geometric(0.15, 500)
    return [Request(int(t), f"c{rng.integers(5)}", f"i{i}", 100 + int(i)) for t, i in zip(times, items, strict=True)]


@pytest.mark.parametrize("window", [None, 1, 70, 300, 1000])
@pytest.mark.parametrize("seed", range(2))
def test_the_busy_hour_and_the_requests_served_at_once_equal_the_model(tmp_path, seed, window):
    requests = bursts(seed)
    result = replayed(tmp_path, requests, 5, 500, window).results[0]
    workload = Workload(requests, 5, window, by_client=True)
    length = window * ceil(300 / window) if window else 300
    last_requests = 250 + np.cumsum([len(on) for on in workload.windows]) - 1
    intervals = [(requests[last].time - requests[250].time) // length for last in last_requests]

    popular = workload.popular(500)
    missing = {
        "none": workload.windows,
        "popular": [[want for want in on if want[1] not in popular] for on in workload.windows],
        "lru": [lacking for _, lacking in workload.following("lru", 500)],
        "private": [lacking for _, lacking in workload.following(result.rules["private"].policy, 500, 1)],
    }
    for name, by_window in missing.items():
        totals = Counter()
        for interval, wants in zip(intervals, by_window, strict=True):
            totals[interval] += 8 * workload.whole(wants) / length
        expected = np.percentile([totals[interval] for interval in range(intervals[-1] + 1)], 95)
        assert result.p95_bits_per_second[name] == pytest.approx(expected)
        assert result.peak_bits_per_second[name] == pytest.approx(max(totals.values()))
        served = sum(want not in wants for on, wants in zip(workload.windows, by_window, strict=True) for want in on)
        assert result.served_at_once[name] == served / 250


def test_a_repeat_of_a_miss_is_not_served_at_once(tmp_path):
    requests = [Request(time, f"c{client}", f"i{time // 2}", 10) for time in range(40) for client in range(3)]
    assert replayed(tmp_path, requests, 3, 10, 1).results[0].served_at_once["distinct"] == 1 / 2


def test_a_short_trace_has_no_busy_hour_and_a_sparse_one_needs_no_memory(tmp_path):
    for step, rate in ((1, None), (10**11, 0)):
        requests = [Request(step * time, "c", f"i{time}", 10) for time in range(40)]
        assert replayed(tmp_path, requests, 1, 10, 1).records()[0]["none_p95_bits_per_second"] == rate


def test_the_verdict_says_if_another_strategy_is_best_in_the_busy_hour(tmp_path):
    """Most of the time one old item is requested. At the peaks, large new items are requested again and again."""
    requests = [Request(300 * step, "c", f"old{step % 5}", 100) for step in range(400)]
    for step in range(205, 400, 13):
        requests += [Request(300 * step + second, "c", f"new{step}", 300) for second in (1, 2, 3)]
    done = replayed(tmp_path, sorted(requests), 1, 500, 1, learn="2/5")
    result = done.results[0]
    rates = result.p95_bits_per_second
    assert rates["lru"] < rates["popular"]
    for recommended, is_said in ((min(rates, key=rates.get), False), ("popular", True)):
        advised = replace(done, results=(replace(result, recommended=recommended),))
        assert ("In the busy hour" in cs.describe_replay(advised).splitlines()[0]) == is_said
