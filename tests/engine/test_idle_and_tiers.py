import csv
import json
import math
import random
from fractions import Fraction

import model
import numpy as np
import pytest
from hypothesis import given, strategies as st

import cachesim as cs
from cachesim.cli.main import main
from cachesim.engine.arrays.engine import ArrayEngine
from cachesim.engine.driver import transmit
from cachesim.indexing import IDLE


def one_array(array, files, demand, prune):
    """Slots sent, bytes sent and uncoded bytes, from the array with the idle users' cells starred."""
    array = [[0 if n is None else label for label, n in zip(row, demand, strict=True)] for row in array]
    demand = [n or 0 for n in demand]
    slots = dict(zip(model.cells_by_label(array), model.slots(array, files, demand), strict=True))
    sent = model.independent_slots(array, demand) if prune else list(slots)
    return np.array([len(sent), sum(len(slots[s]) for s in sent), model.uncoded_bytes(array, files, demand)])


def expected(parts, files, demand, whole, coded, prune):
    """The figures of `one_array` and each cache's bytes. A part is (array, start, stop, first user)."""
    first_plain = len(files) if coded is None else whole + coded
    plain = {n for n in demand if n is not None and n >= first_plain}
    figures = np.array([len(plain), *[sum(len(files[n]) for n in plain)] * 2])
    held = [sum(map(len, files[:whole]))] * len(demand)
    for array, start, stop, first in parts:
        pieces = [data[math.ceil(len(data) * start) : math.ceil(len(data) * stop)] for data in files]
        asked = [n if n is not None and whole <= n < first_plain else None for n in demand[first:][: len(array[0])]]
        figures += one_array(array, pieces, asked, prune)
        for piece in pieces[whole:first_plain]:
            for row, packet in zip(array, model.packets(piece, len(array)), strict=True):
                for k, label in enumerate(row):
                    held[first + k] += 0 if label else len(packet)
    return figures.tolist(), held


def random_case(rng):
    kind = rng.choice(["one", "share", "apart"])
    if kind == "share":
        parts = [(model.mn(4, 1), 0, Fraction(2, 3), 0), (model.mn(4, 2), Fraction(2, 3), 1, 0)]
        scheme = cs.share(cs.mn(4, 1), cs.mn(4, 2), "1/3")
    else:
        a, b = (model.random_pda(rng, rng.randint(1, 7), rng.randint(1, 5)) for _ in "ab")
        parts = [(a, 0, 1, 0), (b, 0, 1, len(a[0]))] if kind == "apart" else [(a, 0, 1, 0)]
        scheme = cs.apart(cs.PDA(a), cs.PDA(b)) if kind == "apart" else cs.PDA(a)
    size = rng.choice([None, 420])
    files = model.random_files([size or rng.randint(0, 90) for _ in range(rng.randint(1, 5))])
    return scheme, parts, files, rng.choice([0, 0, 1, 2, 9]), rng.choice([None, 0, 1, 2, 3])


def random_demand(rng, K, N):
    return [rng.choice([None, *range(N)]) for _ in range(K)]


@pytest.mark.parametrize("prune", [False, True])
@given(st.integers(0, 10**6), st.sampled_from(["own", "shared"]))
def test_a_run_matches_the_model(prune, seed, caches):
    rng = random.Random(seed)
    scheme, parts, files, whole, coded = random_case(rng)
    demand = random_demand(rng, scheme.K, len(files))
    report = cs.run(cs.tiered(scheme, whole, coded), cs.Library.from_bytes(files), demand, prune=prune, caches=caches)
    figures, held = expected(parts, files, demand, whole, coded, prune)
    assert report and report.decoded == sum(n is not None for n in demand) and report.demand == tuple(demand)
    assert [report.slots_sent, report.sent_bytes, report.uncoded_bytes] == figures
    assert report.cache_shares == tuple(Fraction(n, sum(map(len, files)) or 1) for n in held)


@pytest.mark.parametrize("prune", [False, True])
@given(st.integers(0, 10**6))
def test_a_batch_of_rounds_matches_the_model(prune, seed):
    rng = random.Random(seed)
    scheme, parts, files, whole, coded = random_case(rng)
    scheme, library = cs.tiered(scheme, whole, coded), cs.Library.from_bytes(files)
    demands = [random_demand(rng, scheme.K, len(files)) for _ in range(rng.choice([1, 6]))]
    engine = ArrayEngine(scheme, library)
    schedule = engine.schedule(np.array([[IDLE if n is None else n for n in d] for d in demands]), prune)
    counted = np.stack([schedule.slots_sent, schedule.sent_bytes, schedule.uncoded_bytes], axis=1)
    assert counted.tolist() == [expected(parts, files, demand, whole, coded, prune)[0] for demand in demands]
    air, failed = transmit(engine, engine.place("own"), schedule)
    assert air.sent_bytes.tolist() == schedule.sent_bytes.tolist() and not failed.any()


@given(st.integers(0, 10**6), st.booleans())
def test_stored_files_decode(tmp_path_factory, seed, prune):
    rng, folder = random.Random(seed), tmp_path_factory.mktemp("stored")
    scheme, _, files, whole, coded = random_case(rng)
    scheme, library = cs.tiered(scheme, whole, coded), cs.Library.from_bytes(files)
    demand = random_demand(rng, scheme.K, len(files))
    sent = cs.Server(scheme, library).deliver(demand, prune=prune)
    cs.save_broadcast(sent, folder / "b")
    broadcast = cs.load_broadcast(folder / "b")
    assert (broadcast.demand, broadcast.uncoded_bytes) == (tuple(demand), sent.uncoded_bytes)
    for cache, n in zip(cs.place(scheme, library, caches="shared"), demand, strict=True):
        cs.save_cache(cache, folder / "c")
        if n is None:
            with pytest.raises(cs.InputError, match=f"user {cache.user + 1} .* asked for nothing"):
                cs.decode(cs.load_cache(folder / "c"), broadcast)
        else:
            assert cs.decode(cs.load_cache(folder / "c"), broadcast) == files[n]


def test_a_large_pruned_batch_with_idle_users():
    """More slots than are eliminated without splitting them into components."""
    array, files, demand = model.mn(12, 5), model.random_files([792] * 2), [0, 1, None] * 4
    report = cs.run(cs.mn(12, 5), cs.Library.from_bytes(files), demand, prune=True)
    assert report and [report.slots_sent, report.sent_bytes] == one_array(array, files, demand, True)[:2].tolist()


def test_tiers_must_match_to_decode():
    library = cs.Library.random(4, 30)
    cache = cs.place(cs.tiered(cs.mn(3, 1), 1, 2), library)[0]
    for other in (cs.mn(3, 1), cs.tiered(cs.mn(3, 1), 1, 1), cs.tiered(cs.mn(3, 1), 2, 1)):
        with pytest.raises(cs.InputError, match="another scheme"):
            cs.decode(cache, cs.Server(other, library).deliver())
    same = cs.Server(cs.tiered(cs.mn(3, 1), 0, 4), library).deliver()
    assert cs.decode(cs.place(cs.mn(3, 1), library)[2], same) == library[2]


def test_a_cache_answers_for_each_tier():
    library = cs.Library.from_bytes([b"whole", b"abcd", b"plain"])
    cache = cs.place(cs.tiered(cs.mn(2, 1), 1, 1), library)[1]
    assert (cache.held.to01(), cache.packet(0, 0), cache.packet(1, 1), cache.nbytes) == ("01", b"whole", b"cd", 7)
    with pytest.raises(cs.InputError, match="has not cached"):
        cache.packet(2, 0)


def test_operators_keep_the_tiers():
    inner = cs.tiered(cs.mn(4, 1), 1, 2)
    assert cs.restrict(inner, 3).tiers == cs.group(inner, 2).tiers == (1, 2)
    with pytest.raises(cs.InputError, match="same tiers"):
        cs.apart(inner, cs.mn(2, 1))
    with pytest.raises(cs.InputError, match="apply tiered once"):
        cs.tiered(inner, 1)
    assert cs.read_scheme("tiered(mn(4, 1), 1, None)") == cs.tiered(cs.mn(4, 1), whole=1)


def test_active_users_give_the_mean_that_theory_does(tmp_path):
    """A slot of mn(6, 2) has three users, so it is sent with probability 1 - (1 - P)^3."""
    result = cs.simulate(cs.mn(6, 2), trials=4000, active=0.3, out=tmp_path / "r.csv").results[0]
    assert result.ci95[0] - 0.01 < 20 / 15 * (1 - 0.7**3) < result.ci95[1] + 0.01
    assert (result.failures, result.exact_load, result.lower_bound) == (0, pytest.approx(20 / 15 * (1 - 0.7**3)), None)
    with (tmp_path / "r.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows[:200]:
        demand = row["demand"].split()
        assert int(row["slots_sent"]) == 20 - math.comb(demand.count("-"), 3)
        assert int(row["distinct_files"]) == len(set(demand) - {"-"})
    assert cs.simulate(cs.mn(6, 2), trials=4000, active=0.3, out=tmp_path / "r.csv").resumed == 4000
    with pytest.raises(cs.InputError, match="other settings"):
        cs.simulate(cs.mn(6, 2), trials=4000, active=0.4, out=tmp_path / "r.csv")


def test_nobody_active():
    result = cs.simulate(cs.mn(4, 2), trials=5, active=0).results[0]
    assert (result.sent_bytes, result.mean_load, result.failures) == (0, 0, 0)


def test_the_command_line(tmp_path, capsys):
    words = ["run", "tiered(mn(4,1), 1, 2)", "--files", "5", "--file-size", "400", "--demand", "1,-,2,5"]
    assert main([*words, "--json", "--out", str(tmp_path)]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["demand"], report["decoded"], report["sent_bytes"]) == ([1, None, 2, 5], 3, 300 + 400)
    assert report["cache_shares"] == [0.3] * 4
    assert sorted(path.name for path in tmp_path.iterdir()) == ["user-1", "user-3", "user-4"]
    assert main([*words, "--explain"]) == 0
    text = capsys.readouterr().out
    assert "slot 1 is not sent" in text and "file E is sent once, uncoded, for user 4" in text
    assert "30% of the library in each cache" in text


def test_small_files_show_what_caches_really_hold(capsys):
    """With 2-byte packets only the first 512 rows have bytes, and user 1 has a star in the first 462."""
    assert main(["run", "mn(12,6)", "--file-size", "1KiB"]) == 0
    assert "to 90.2% of the library in each cache" in capsys.readouterr().out
    assert main(["run", "mn(12,6)", "--file-size", "924"]) == 0
    assert "of the library" not in capsys.readouterr().out


def test_decoding_into_a_buffer():
    library = cs.Library.from_bytes([b"first", b"second"])
    cache, broadcast = cs.place(cs.mn(2, 1), library)[0], cs.Server(cs.mn(2, 1), library).deliver([1, 0])
    buffer = bytearray(b"." * 8)
    assert cs.decode(cache, broadcast, into=buffer) == b"second" and buffer == b"second.."
    for wrong, message in [(bytearray(5), "6 bytes"), (bytes(9), "written to"), ([0] * 9, "contiguous")]:
        with pytest.raises(cs.InputError, match=message):
            cs.decode(cache, broadcast, into=wrong)


def test_decoding_never_overwrites_references_to_objects():
    library = cs.Library.from_bytes([b"first", b"second"])
    cache, broadcast = cs.place(cs.mn(2, 1), library)[0], cs.Server(cs.mn(2, 1), library).deliver([1, 0])
    for objects in (np.zeros(9, object), np.zeros(9, [("a", "u8"), ("b", "O")])):
        for buffer in (objects, memoryview(objects)):
            with pytest.raises(cs.InputError, match="into needs"):
                cs.decode(cache, broadcast, into=buffer)
    assert cs.decode(cache, broadcast, into=np.zeros(9, [("O", "u8")])) == b"second"


def test_a_server_of_many_files_is_right_before_and_after_it_makes_its_table():
    rng = random.Random(0)
    files = [rng.randbytes(rng.randrange(40)) for _ in range(6000)]
    library = cs.Library.from_bytes(files)
    scheme = cs.tiered(cs.share(cs.mn(3, 1), cs.mn(3, 2), "1/2"), whole=1000, coded=3000)
    server = cs.Server(scheme, library)
    caches = cs.place(scheme, library, caches="shared")
    for _ in range(30):
        demand = [rng.choice([None, 0, 5999, *rng.sample(range(6000), 5)]) for _ in range(3)]
        broadcast = server.deliver(demand)
        for cache, file in zip(caches, demand, strict=True):
            if file is None:
                assert broadcast.digests[cache.user].tobytes() == bytes(16)
            else:
                assert cs.decode(cache, broadcast) == files[file]
