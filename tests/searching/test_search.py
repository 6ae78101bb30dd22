"""`search` and `complete`."""

import pickle
import random
from itertools import combinations_with_replacement, product

import model
import numpy as np
import pytest

import cachesim as cs
from cachesim.kernel.backend import use_backend
from cachesim.searching import anneal, descent, driver

needs_c = pytest.mark.skipif(not anneal.is_native(), reason="the twin would take too long")


def sizes(result):
    """(K, F, Z, S) as the model counts them. It asserts C2 and C3."""
    K, F, stars, S, _ = model.counts(result.pda.array.tolist())
    (Z,) = set(stars)
    return K, F, Z, S


def fewest_labels(to_label):
    """By trying every way to label the cells."""
    cells = [tuple(cell) for cell in np.argwhere(to_label)]
    best = len(cells)

    def extend(slots, rest):
        nonlocal best
        if len(slots) >= best:
            return
        if not rest:
            best = len(slots)
            return
        (j, k), *others = rest
        for i, slot in enumerate(slots):
            if not any(to_label[j][k2] or to_label[j2][k] for j2, k2 in slot):
                extend([*slots[:i], [*slot, (j, k)], *slots[i + 1 :]], others)
        extend([*slots, [(j, k)]], others)

    extend([], cells)
    return best


@needs_c
@pytest.mark.parametrize("size", [(25, 25, 21, 9), (29, 13, 9, 18), (13, 17, 11, 14), (9, 22, 9, 36)])
def test_sizes_outside_the_collection(size):
    *found, S = sizes(cs.search(*size, steps=3_000_000))
    assert (*found, max(S, size[3])) == size


@pytest.mark.parametrize("seed", range(25))
def test_any_size_gives_a_pda_no_worse_than_its_start(seed):
    draw = random.Random(seed)
    K, F = draw.randint(1, 30), draw.randint(1, 20)
    Z = draw.randint(0, F)
    result = cs.search(K, F, Z, steps=300, seed=seed)
    assert sizes(result) == (K, F, Z, result.S)
    assert cs.least_slots(K, F, Z) == result.least_S <= result.S <= result.start_S
    assert result.optimal is (True if result.least_S == result.S else None)


@pytest.mark.parametrize(("K", "F", "Z"), [(3, 4, 1), (3, 4, 2), (4, 3, 1), (5, 4, 2), (5, 3, 1), (3, 5, 2)])
def test_tiny_sizes_against_every_placement(K, F, Z):
    columns = [column for column in product([0, 1], repeat=F) if column.count(0) == Z]
    fewest = min(fewest_labels(np.array(chosen).T) for chosen in combinations_with_replacement(columns, K))
    result = cs.search(K, F, Z, steps=2000)
    assert result.least_S <= fewest == result.S


def test_it_stops_at_once_at_the_bound():
    result = cs.search(6, 20, 10, seconds=3600)
    assert (result.optimal, result.steps, result.expression) == (True, 0, "mn(K=6, t=3)")


def test_the_seed_and_the_steps_decide_the_array(monkeypatch):
    monkeypatch.setattr(driver, "cores", lambda: 4)
    first = cs.search(25, 25, 21, steps=4000, seed=1, threads=1)
    assert first.start_S > first.S
    assert first.steps == 4000
    assert cs.search(25, 25, 21, steps=4000, seed=1, threads=4).pda == first.pda
    assert cs.search(25, 25, 21, steps=4000, seed=2).pda != first.pda
    with use_backend("numpy"):
        assert cs.search(25, 25, 21, steps=4000, seed=1).pda == first.pda


def test_the_steps_of_a_timed_search_repeat_it():
    timed = cs.search(26, 9, 5, seconds=0.3, seed=5)
    assert cs.search(26, 9, 5, steps=timed.steps, seed=5).pda == timed.pda


def test_ctrl_c_keeps_the_best_array(monkeypatch):
    improve = descent.Descent._improve

    def improve_once(self, *arguments):
        improve(self, *arguments)
        monkeypatch.setattr(descent, "wait", interrupt)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(descent.Descent, "_improve", improve_once)
    result = cs.search(29, 13, 9, seconds=3600)
    assert result.interrupted
    assert sizes(result)[3] < result.start_S


def test_a_result_is_a_scheme():
    result = cs.search(7, 18, 9, steps=2000)
    assert cs.run(result, cs.Library.random(7, 180)).ok
    assert cs.group(result, 2).K == 14
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.pda, copy.least_S, copy.steps) == (result.pda, result.least_S, result.steps)


@needs_c
@pytest.mark.parametrize("size", [(9, 6, 2, 18), (10, 10, 6, 10), (6, 17, 9, 17), (3, 4, 2, 4), (5, 7, 2, 21)])
def test_bases(size):
    result = cs.search(*size, base=True, steps=3_000_000)
    assert sizes(result) == size
    square = cs.product(result, m=2)
    assert (square.load, model.counts(square.pda.array.tolist())[0]) == (result.load, 2 * size[0])


def test_the_bound_for_a_base_allows_lambda_above_1():
    lifted = cs.lift(cs.mn(4, 2))  # lambda = 2
    result = cs.search(lifted.K, lifted.F, lifted.Z, base=True, steps=0)
    assert result.least_S <= result.S <= lifted.S
    assert model.largest_lambda(result.pda.array.tolist())
    assert cs.search(3, 6, 4, base=True, steps=0).least_S == 3  # a multiple of F / 2, and not of F


def test_a_failed_search_proves_nothing():
    with pytest.raises(cs.SearchError, match="may still exist"):
        cs.search(50, 17, 5, base=True, steps=10)
    with pytest.raises(cs.SearchError, match="cannot look for one"):
        cs.search(2, 17, 15, base=True)
    missed = cs.search(30, 17, 5, S=cs.least_slots(30, 17, 5), steps=100)
    assert missed.least_S < missed.S
    assert missed.optimal is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"K": 0}, "at least 1"),
        ({"Z": 5}, "at most F"),
        ({"F": 2.5}, "whole number"),
        ({"S": 3}, "impossible.*at least 4 slots"),
        ({"K": 10**30}, "too large to search"),
        ({"K": 300, "F": 300}, "too large to search"),
        ({"Z": 0, "base": True}, "both stars and labels"),
        ({"seconds": float("nan")}, "number of seconds"),
        ({"seconds": "10"}, "number of seconds"),
        ({"steps": -1}, "at least 0"),
        ({"seed": -1}, "at least 0"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(cs.InputError, match=message):
        cs.search(**{"K": 4, "F": 4, "Z": 2} | arguments)


@pytest.mark.parametrize("seed", range(40))
def test_a_placement_gets_the_fewest_labels_and_a_true_bound(seed):
    draw = np.random.default_rng(seed)
    stars = draw.random(draw.integers(2, 7, 2)) < 0.55
    result = cs.complete(stars, steps=1000)
    array = result.pda.array
    assert np.array_equal(array == 0, stars)
    assert result.least_S <= fewest_labels(~stars) == model.counts(array.tolist())[3]


@needs_c
@pytest.mark.parametrize("scheme", [cs.mn(7, 3), cs.scheme_b(2, 2), cs.cyclic(4), cs.partition(3, 3)], ids=str)
def test_the_labels_of_a_shuffled_construction_are_found_again(scheme):
    draw = np.random.default_rng(0)
    stars = draw.permutation(draw.permutation(scheme.pda.array == 0), axis=1)
    assert cs.complete(stars, S=scheme.S, steps=3_000_000).S <= scheme.S


def test_good_labels_that_were_given_are_kept_as_the_start():
    assert cs.complete("projective(2, 4, 1, 1)", steps=0).S == 15


@pytest.mark.parametrize("blank", ["", None, 0, "?", float("nan"), 7])
def test_rows_with_any_blank(blank):
    assert cs.complete([["*", blank], [blank, "*"]]).pda.array.tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(("K", "F", "Z", "S"), [(16, 16, 8, 32), (60, 64, 32, 320), (32, 16, 8, 64), (256, 4, 2, 256)])
def test_a_base_starts_from_copies_of_a_smaller_one(K, F, Z, S):
    """These are copies of scheme_b(2, 2), scheme_b(2, 3) and cyclic(2)."""
    result = cs.search(K, F, Z, base=True, steps=0)
    assert result.S <= S and cs.condition1(result)


def test_a_stored_array_times_a_tiny_one_is_planned():
    known = cs.tensor(cs.found(21, 16, 9, 27), cs.mn(3, 1))
    assert cs.plan(63, known.memory_ratio, file_size="48KiB").best.load <= known.load


def test_a_placement_of_only_none_is_refused():
    with pytest.raises(cs.InputError, match="every cell is None"):
        cs.complete([[None, None], [None, None]])


def test_a_target_that_only_a_newer_bound_rules_out_is_missed_and_is_no_error():
    """The formulas allow (6, 6, 2, 10), so released programs may ask for it. The optimum is 11."""
    result = cs.search(6, 6, 2, S=10, steps=1000)
    assert (result.S, result.optimal) == (11, True)
