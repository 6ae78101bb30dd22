"""The conclusion that `bench` draws from given figures."""

import pytest

import cachesim as cs
from cachesim.throughput.link import parse_link


def figure(gbits, packet=64, gain=2, threads=1, operation="encode", low=None, high=None):
    median, low, high = (1e9 * rate * gain / 8 for rate in (gbits, low or gbits, high or gbits))
    return cs.Measurement(operation, "numpy", threads, packet, gain, False, median, low, high, gbits * 1e9)


def benchmark(*figures, link=10e9):
    figures += (figure(50, operation="decode"),)
    return cs.Benchmark("a processor", 1 << 30, 1 << 20, 1e10, "numpy", link, figures, None, {}, ())


@pytest.mark.parametrize(
    ("low", "median", "high", "verdict"),
    [(11, 12, 13, "yes"), (7, 8, 9.9, "no"), (9, 20, 21, "close"), (4, 5, 11, "close"), (10.4, 10.5, 10.6, "close")],
)
def test_a_figure_near_the_link_is_too_close_to_tell(low, median, high, verdict):
    assert benchmark(figure(median, low=low, high=high)).records()[0]["keeps_up"] == verdict


@pytest.mark.parametrize(
    ("rates", "where"),
    [
        ((5, 5, 5, 5, 5, 5), "in no measured case"),
        ((20, 5, 20, 20, 20, 20), "at gain 2 (64 B, 16 KiB) and at gain 8 (64 B to 16 KiB)"),
        ((20, 5, 20, 5, 20, 5), "at gain 2 (64 B, 16 KiB) and at gain 8 (1400 B)"),
        ((20, 5, 5, 20, 5, 10), "at gains 2 and 8 (64 B), and perhaps in 1 undecided case"),
        ((10, 10, 5, 5, 5, 5), "at best in 2 undecided cases"),
    ],
)
def test_the_answer_does_not_assume_that_larger_packets_or_lower_gains_are_faster(rates, where):
    cases = [(packet, gain) for gain in (2, 8) for packet in (64, 1400, 16384)]
    answer = benchmark(*(figure(rate, *case) for rate, case in zip(rates, cases, strict=True))).answer
    assert answer == (
        "Counting only XOR, with 1 thread and large files in memory, this machine can encode 10 Gbit/s of broadcast "
        f"{where}; it can decode that rate in every measured case."
    )


def test_more_threads_are_named_only_if_they_help():
    assert "with 1 thread and" in benchmark(figure(20), figure(5, threads=2)).answer
    answer = benchmark(figure(5), figure(20, threads=2), figure(30, threads=4)).answer
    assert "with up to 2 threads" in answer and "encode and decode 10 Gbit/s of broadcast in every measured" in answer


def test_without_a_link_the_answer_has_both_units():
    answer = benchmark(figure(8), figure(40, packet=256), figure(99, threads=2), link=None).answer
    assert "encodes 2 to 10 GB/s of input (8 to 40 Gbit/s of broadcast) and decodes" in answer


def test_one_wide_figure_does_not_make_a_busy_machine():
    steady = [figure(20, packet) for packet in (1, 2, 3)]
    assert not benchmark(*steady, figure(20, 4, low=12)).busy
    disturbed = benchmark(*steady, figure(20, 4, low=12), figure(20, 5, low=12))
    assert disturbed.busy and "this busy machine" in disturbed.answer


@pytest.mark.parametrize(
    "text",
    [
        "10Gbit",
        "10G",
        "10g",
        "10Gbps",
        "10gbps",
        "10 Gb/s",
        "10GbE",
        "10gbe",
        "10GBit/s",
        "10000Mbit",
        "1.25GB/s",
        1e10,
    ],
)
def test_ways_to_write_ten_gigabits(text):
    assert parse_link(text) == 1e10


@pytest.mark.parametrize(
    "text", ["10", "10GB", "10GBps", "10GBPS", "10 Gbytes", "0G", "-1G", "2,5G", "fast", "", 0, True, float("nan")]
)
def test_an_unclear_rate_is_refused(text):
    with pytest.raises(cs.InputError, match="clear unit"):
        parse_link(text)
