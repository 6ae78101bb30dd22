"""Means with no array, and the lower bound for any popularity."""

import numpy as np
import pytest
import simulation_model as plain

from cachesim.theory import mean_loads, popularity_bound as bounds
from cachesim.theory.popularity_bound import popularity_bound


@pytest.mark.parametrize(("K", "N"), [(1, 1), (1, 5), (2, 2), (3, 7), (7, 3), (12, 30), (45, 6), (9, 700)])
@pytest.mark.parametrize("active", [1, 0.4])
def test_the_table_is_that_of_a_plain_pass(K, N, active):
    p = np.random.default_rng(K).random(N) ** 6 * (np.arange(N) != 2)
    p *= active / p.sum()
    table = mean_loads.table_with_pruning(K, p)
    assert table == pytest.approx(plain.first_requests(K, p)[:, : min(K, N)], abs=1e-11)
    assert mean_loads.mn_loads(table, K) == pytest.approx(plain.costs(K, p), abs=1e-10)


@pytest.mark.parametrize(("K", "N"), [(100, 3000), (1000, 40)])
def test_large_tables_add_up(K, N):
    p = plain.zipf(1.1, N)
    assert mean_loads.table_with_pruning(K, p).sum(axis=1) == pytest.approx(1 - (1 - p) ** K, abs=1e-10)
    assert mean_loads.table_without_pruning(K, p).sum(axis=1) == pytest.approx(K * p, abs=1e-8)


@pytest.mark.parametrize(
    ("K", "N", "zipf", "M", "bound"), [(4, 10, 1.5, 2, 1.128), (10, 100, 0.8, 25, 1.913), (10, 100, 1.2, 10, 2.596)]
)
def test_the_bound_reaches_the_known_values(K, N, zipf, M, bound):
    assert 0.99 * bound <= popularity_bound(K, plain.zipf(zipf, N), M) <= 1.02 * bound


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("groups", [24, 2])
def test_the_bound_never_passes_the_program_with_every_order(seed, groups, monkeypatch):
    rng = np.random.default_rng(seed)
    K, N = rng.integers(1, 6).item(), rng.integers(1, 6).item()
    p = rng.integers(1, 6, N) ** 2.0  # with some equal files
    p, M = p / p.sum(), rng.choice([0, N, *rng.random(5) * N])
    few_groups = bounds._groups
    monkeypatch.setattr(bounds, "_groups", lambda chances, _: few_groups(chances, groups))
    best = plain.bound_of_all_orders(K, p, M)
    assert (0.97 * best if groups >= N else 0) - 1e-9 <= popularity_bound(K, p, M) <= best + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_a_narrow_transform_loses_nothing(seed):
    rng = np.random.default_rng(seed)
    K, sizes = int(rng.integers(150, 400)), rng.integers(1, 300, 6)
    chances = rng.random(6) ** 4
    chances /= chances @ sizes
    rest, means = 1 - np.cumsum(chances * sizes), np.cumsum(sizes * (1 - (1 - chances) ** K))
    wide, narrow = (mean_loads.Transform(K, sizes.sum(), narrow) for narrow in (False, True))
    tables = [one.more_than(one.of_files(chances) ** sizes[:, None, None], rest, means) for one in (wide, narrow)]
    assert narrow.size < wide.size and tables[1] == pytest.approx(tables[0], abs=1e-10)
    assert tables[1].sum(axis=1) == pytest.approx(means)


def test_the_loads_of_mn_for_many_users():
    K = 300
    (loads,) = mean_loads.mn_loads(np.ones((1, K)), K)
    assert loads == pytest.approx([(K - t) / (t + 1) for t in range(K + 1)], rel=1e-12)


def test_the_rounds_do_not_stop_at_an_early_plateau():
    """With half of the library cached, `mn` has a load of almost 1, and little does better."""
    assert 0.85 < popularity_bound(1000, plain.zipf(1, 20000), 10000) < 1


def test_groups_of_similar_files_lose_little():
    K, N, t = 30, 5000, 6
    p = plain.zipf(0.3, N)
    of_mn = mean_loads.mn_loads(mean_loads.table_with_pruning(K, p), K)[:, t].sum()
    assert 0.95 * of_mn <= popularity_bound(K, p, N * t / K) <= of_mn
