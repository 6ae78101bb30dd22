"""Schemes from parameters alone, and authors' names."""

import pickle
from itertools import product
from math import comb

import pytest
from model import ROOT

import cachesim as cs


def is_accepted(*parameters):
    try:
        return cs.claimed(*parameters).is_claimed
    except cs.InputError as error:
        assert "there is no" in str(error)
        return False


def test_a_claim_is_refused_just_outside_the_bounds():
    for K, F, Z in product(range(1, 9), range(1, 9), range(9)):
        if Z <= F:
            accepted = [S for S in range(K * F + 2) if is_accepted(K, F, Z, S)]
            assert accepted == list(range(cs.least_slots(K, F, Z), K * (F - Z) + 1)), (K, F, Z)


def test_no_array_that_exists_is_refused():
    assert all(is_accepted(12, s.F, s.Z, s.S) for s in (c.scheme for c in cs.compare(12)) if not s.is_linear)


def test_any_size():
    K, t = 20_000, 10_000
    F, Z, S = comb(K, t), comb(K - 1, t - 1), comb(K, t + 1)
    assert cs.claimed(K, F, Z, S).load == cs.mn(K, t).load
    with pytest.raises(cs.InputError, match="optimum under uncoded placement"):
        cs.claimed(K, F, Z, S - 1)


@pytest.mark.parametrize("form", ["{}", "named({}, 'x')", "group({}, 2)", "share({}, mn(4, 0), 1/4)"])
def test_a_claim_never_runs(form):
    scheme = cs.read_scheme(form.format("claimed(4, 4, 2, 4)"))
    library = cs.Library.random(2, 12)
    uses = cs.check, cs.simulate, lambda s: s.pda, lambda s: cs.run(s, library), lambda s: cs.check_sample(s, 1)
    for use in (*uses, lambda s: cs.simulate(s, count_only=True), lambda s: cs.place(s, library), cs.lift):
        with pytest.raises(cs.InputError, match=r"only by its parameters|needs one array"):
            use(scheme)


@pytest.mark.parametrize(
    "form", ["{}", "named({}, 'x')", "group({}, 2)", "share({}, mn(4, 0), 1/4)", "tiered({}, 0, 2)"]
)
@pytest.mark.parametrize("prune", [False, True])
def test_a_design_cannot_turn_a_claim_into_a_mean_load(form, prune):
    scheme = cs.read_scheme(form.format("claimed(4, 4000000, 2000000, 4000000)"))
    with pytest.raises(cs.InputError, match="only by its parameters"):
        cs.simulate(lambda K, memory: scheme, users=scheme.K, memory="1/2", prune=prune)


@pytest.mark.parametrize(
    "base",
    ["mn(4, 2)", "share(mn(2, 0), mn(2, 1), 1/4)", "tiered(mn(2, 1), 1)", "ring(4, 2, 1)", "small_cache(2, 2)"],
)
def test_a_name_changes_nothing_else(base):
    base, name = cs.read_scheme(base), "Li's $\\x \u00e9"
    scheme = cs.named(base, name)
    assert (scheme.name, base.name, scheme.load) == (name, None, base.load)
    assert cs.read_scheme(scheme.expression) == scheme == pickle.loads(pickle.dumps(scheme))
    ours, theirs = (cs.run(one, cs.Library.random(2, 120)) for one in (scheme, base))
    assert ours.ok and (ours.sent_bytes, ours.cache_bytes) == (theirs.sent_bytes, theirs.cache_bytes)


@pytest.mark.parametrize("path", ["arrays/example-1.txt", "linear/coded-placement.linear"])
def test_a_file_can_be_named(path):
    scheme = cs.named(ROOT / "data" / path, "Ours")
    assert scheme.name == "Ours" and cs.check(scheme).load == 1
