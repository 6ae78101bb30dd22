"""A benchmark's conclusion in one sentence, with the conditions under which it holds."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from cachesim.throughput.measurement import KeepsUp, Measurement
from cachesim.units import plural, show_bit_rate

_WORST_FIRST = ("no", "close", "yes")


class _Case(NamedTuple):
    gain: float
    packet_bytes: int


def conclusion(grid: Sequence[Measurement], link: float | None, is_busy: bool) -> str:
    threads = sorted({one.threads for one in grid})
    if link is None:
        used = threads[:1]
        encodes, decodes = (_speeds(grid, operation, used[0]) for operation in ("encode", "decode"))
        finding = f"encodes {encodes} and decodes {decodes}"
    else:
        # More threads are named only if they change the answer.
        best = _verdicts(grid, link, threads[-1])
        used = next(threads[: n + 1] for n, count in enumerate(threads) if _verdicts(grid, link, count) == best)
        encodes, decodes = _where(best["encode"]), _where(best["decode"])
        finding = f"can encode and decode {show_bit_rate(link)} of broadcast {encodes}"
        if encodes != decodes:
            finding = f"can encode {show_bit_rate(link)} of broadcast {encodes}; it can decode that rate {decodes}"

    files = "files that may stay in the CPU's cache" if any(one.in_cache for one in grid) else "large files in memory"
    machine = "this busy machine" if is_busy else "this machine"
    with_threads = f"{'up to ' if len(used) > 1 else ''}{plural(used[-1], 'thread')}"
    return f"Counting only XOR, with {with_threads} and {files}, {machine} {finding}."


def show_packet(size: int) -> str:
    """A size without rounding, since engineers know a packet size by its exact number of bytes.

    >>> show_packet(1400), show_packet(16384)
    ('1400 B', '16 KiB')
    """
    for unit, name in ((1 << 20, "MiB"), (1 << 10, "KiB")):
        if size % unit == 0:
            return f"{size // unit} {name}"
    return f"{size} B"


def show_rate(billions: float) -> str:
    """Three digits, and never an exponent."""
    return f"{billions:.0f}" if billions >= 100 else f"{billions:.3g}"


def _speeds(grid: Sequence[Measurement], operation: str, threads: int) -> str:
    own = [one for one in grid if (one.operation, one.threads) == (operation, threads)]
    inputs = _span([one.median for one in own])
    broadcast = _span([one.broadcast_bits_per_second for one in own])
    return f"{inputs} GB/s of input ({broadcast} Gbit/s of broadcast)"


def _span(rates: list[float]) -> str:
    ends = (show_rate(rate / 1e9) for rate in (min(rates), max(rates)))
    return " to ".join(dict.fromkeys(ends))


def _verdicts(grid: Sequence[Measurement], link: float, most_threads: int) -> dict[str, dict[_Case, KeepsUp]]:
    """By operation and case, the best verdict with at most so many threads."""
    best: dict[str, dict[_Case, KeepsUp]] = {"encode": {}, "decode": {}}
    for one in grid:
        if one.threads <= most_threads:
            cases = best[one.operation]
            case = _Case(one.gain, one.packet_bytes)
            cases[case] = max(cases.get(case, "no"), one.keeps_up(link), key=_WORST_FIRST.index)
    return best


def _where(verdicts: dict[_Case, KeepsUp]) -> str:
    """The cases that are fast enough. Each was measured, since a larger packet or a lower gain is not always faster."""
    found = list(verdicts.values())
    if set(found) == {"yes"}:
        return "in every measured case"
    gains_by_packets = defaultdict(list)
    for gain, cases in groupby(sorted(verdicts), lambda case: case.gain):
        if packets := _fast_packets({case.packet_bytes: verdicts[case] for case in cases}):
            gains_by_packets[packets].append(f"{gain:.3g}")
    places = [
        f"at {'gain' if len(gains) == 1 else 'gains'} {_listed(gains)} ({packets})"
        for packets, gains in gains_by_packets.items()
    ]
    if "close" not in found:
        return _listed(places) if places else "in no measured case"
    undecided = plural(found.count("close"), "undecided case")
    return f"{_listed(places)}, and perhaps in {undecided}" if places else f"at best in {undecided}"


def _fast_packets(verdicts: dict[int, KeepsUp]) -> str:
    """Such as "64 B, 1 KiB to 16 KiB". A range stands for neighbours among the sizes that were measured."""
    ranges = []
    for is_fast, neighbours in groupby(verdicts, lambda packet: verdicts[packet] == "yes"):
        sizes = [show_packet(packet) for packet in neighbours]
        if is_fast:
            ranges += [f"{sizes[0]} to {sizes[-1]}"] if len(sizes) > 2 else sizes
    return ", ".join(ranges)


def _listed(words: list[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
