"""What `bench` measures. Where a speed matters, a stand-in clock makes every timed call take one millisecond."""

from itertools import count, product

import numpy as np
import pytest
from matplotlib.image import imread

import cachesim as cs
from cachesim.kernel.backend import AVAILABLE, PREFETCHES, current_backend
from cachesim.throughput import bench, receiver, workload

SMALL = ["--working-set", "256KiB", "--samples", 1]


@pytest.fixture(autouse=True)
def one_step_in_a_sample(monkeypatch):
    monkeypatch.setattr(bench, "_SAMPLE_SECONDS", 0)


@pytest.fixture
def steady_clock(monkeypatch):
    ticks = count()
    monkeypatch.setattr(workload, "perf_counter", lambda: next(ticks) / 1000)


def test_json_has_every_backend_for_every_pair(cli):
    found = cli("bench", "--packets", "64,1400", "--groups", "2,4", "--threads", "1,2", *SMALL, "--json").json
    rows = found["measurements"]
    backends = [*AVAILABLE, "numpy loop", "bitarray loop"]
    assert {(row["backend"], row["packet_bytes"], row["group"]) for row in rows} == {
        *product(backends, (64, 1400), (2, 4))
    }
    assert all(row["in_cache"] and 0 < row["low"] <= row["median"] <= row["high"] for row in rows)
    for row in rows:
        if row["operation"] == "encode":
            assert row["broadcast_bits_per_second"] == pytest.approx(8 * row["median"] / row["gain"])
    assert all(row["broadcast_bits_per_second"] == pytest.approx(4 * row["median"]) for row in found["weighted"])
    if current_backend() != "numpy":
        assert tuple(found["prefetches"]) == PREFETCHES
        assert all({row["packet_bytes"] for row in rows} == {1400} for rows in found["prefetches"].values())


def test_the_report_shows_other_backends_only_on_request(cli):
    arguments = ["bench", "--packets", "1400,9000", "--gains", "2,8", *SMALL]
    usual = cli(*arguments)
    assert "1400 B" in usual.out and "GB/s of input" in usual.out and "bitarray" not in usual.out
    assert "not measured" in usual.err and "1400 B at gain 8, 9000 B at gain 8" in usual.err
    assert "bitarray loop" in cli(*arguments, "--all").out


def test_the_units(steady_clock):
    """mn(4, 2) has F = 6, Z = 3, S = 4 and gain 3. One copy of it fits, and each call takes 1 ms."""
    encoding, decoding = cs.bench("mn(4, 2)", packets=[100], threads=[1], working_set=3000, samples=2).measurements
    assert encoding.median == pytest.approx(4 * 3 * 100 * 1000)
    assert encoding.broadcast_bits_per_second == pytest.approx(4 * 800 * 1000)
    assert decoding.median == pytest.approx((3 + 3 * 3) * 100 * 1000)
    assert decoding.broadcast_bits_per_second == pytest.approx(3 * 800 * 1000)


def test_the_report_ends_with_the_answer(cli, steady_clock):
    """As above, encoding makes 3.2 Mbit/s of broadcast, and decoding takes 2.4 Mbit/s."""
    printed = cli("bench", "mn(4, 2)", "--packets", 100, "--working-set", 3000, "--link", "2.8Mbit").out
    assert "Gbit/s of broadcast" in printed and "0.0032 +-0%  yes" in printed and "0.0024 +-0%   no" in printed
    assert "mn(K=4, t=2) is repeated" in printed and "3,500 packets a second" in printed
    assert printed.splitlines()[-1] == (
        "Counting only XOR, with 1 thread and files that may stay in the CPU's cache, this machine can encode "
        "2.8 Mbit/s of broadcast in every measured case; it can decode that rate in no measured case."
    )


def test_the_user_with_the_most_work_for_a_slot_decodes_from_its_own_cache():
    array = cs.PDA([[1, 0, 0], [0, 1, 0], [2, 0, 0]])  # the second user has one slot, and the third has none
    work = workload.Workload(array, 64, 0, np.random.default_rng(0).integers(0, 256, 4096, np.uint8))
    chosen = receiver.Receiver(work)
    assert (chosen.cache.user, chosen.cache.shared, chosen.slot_bytes_per_input_byte) == (1, False, 1 / 4)
    assert chosen.decode()[0] == 4 * 64


def test_wrong_slots_are_an_error(cli, flip_bit):
    flip_bit(1)
    assert "wrong bytes" in cli("bench", "--packets", 64, *SMALL, status=1).err


def test_a_decoder_that_writes_nothing_cannot_pass_on_an_earlier_result(monkeypatch):
    calls = count()
    monkeypatch.setattr(receiver, "decode", lambda *given, into: into if next(calls) else cs.decode(*given, into=into))
    with pytest.raises(cs.DecodeError, match="wrong bytes"):
        cs.bench(packets=[64], gains=[2], working_set="64KiB")


def test_a_library_that_fits_in_the_cache_is_measured_once(monkeypatch):
    monkeypatch.setattr(bench, "cpu_cache_bytes", lambda: 2 << 20)
    found = cs.bench(packets="16KiB", gains=2, threads=1, working_set="3MiB", samples=1, every=True)
    assert [one.operation for one in found.measurements if one.backend == current_backend()] == ["encode", "decode"]


def test_the_case_in_cache_is_no_part_of_the_answer(monkeypatch):
    monkeypatch.setattr(bench, "cpu_cache_bytes", lambda: 1 << 20)
    found = cs.bench(packets="16KiB", gains=2, threads=1, working_set="3MiB", samples=1, every=True)
    own = [one for one in found.measurements if one.backend == current_backend()]
    assert len(own) == 4 and found.grid == own[:2]
    assert len(found.records()) == len(found.measurements)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"packets": []}, "empty list"),
        ({"gains": [0]}, "at least 1"),
        ({"threads": [1.5]}, "whole number"),
        ({"scheme": "mn(3, 1)", "gains": [2]}, "its own gain"),
        ({"packets": ["1MiB"], "working_set": "1MiB"}, "do not fit"),
        ({"link": "10"}, "clear unit"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(cs.InputError, match=message):
        cs.bench(**arguments)


def test_the_plot_of_every_backend_against_a_link(cli):
    cli("bench", "--packets", "64,256", "--gains", "2,3", *SMALL, "--link", "1G", "--all", "--plot", "p.png")
    assert imread("p.png")[..., :3].std() > 0.03
