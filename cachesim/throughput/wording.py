"""A benchmark's conclusion in one sentence, with the conditions under which it holds."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from cachesim.throughput.link import show_link
from cachesim.throughput.measurement import KeepsUp, Measurement
from cachesim.units import plural

_WORST_FIRST = ("no", "close", "yes")


class _Case(NamedTuple):
    gain: float
    packet_bytes: int


def conclusion(grid: Sequence[Measurement], link: float | None, is_busy: bool) -> str:
    threads = sorted({one.threads for one in grid})
    if link is None:
        used = threads[:1]
        encodes, decodes = (_speeds(grid, operation, used[0]) for operation in ("encode", "decode"))
    else:
        # More threads are named only if they change the answer.
        best = _verdicts(grid, link, threads[-1])
        used = next(threads[: n + 1] for n, count in enumerate(threads) if _verdicts(grid, link, count) == best)
        encodes = f"{show_link(link)} of broadcast {_where(best['encode'])}"
        decodes = f"that rate {_where(best['decode'])}"

    source = "a library that may stay in the CPU's cache" if any(one.in_cache for one in grid) else "memory"
    machine = "this busy machine" if is_busy else "this machine"
    with_threads = f"{'up to ' if len(used) > 1 else ''}{plural(used[-1], 'thread')}"
    return (
        f"With {with_threads}, reading from {source} and counting only XOR (no network stack, headers or file "
        f"reading), {machine} encodes {encodes}; if every slot is for one user, that user decodes {decodes}."
    )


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
    """Each case is named for itself, because a larger packet or a lower gain is not always faster."""
    fast, close, slow = ([case for case in verdicts if verdicts[case] == kind] for kind in ("yes", "close", "no"))
    if not fast:
        text = "in no measured case for certain" if close else "in no measured case"
    elif not close and not slow:
        text = "in every measured case"
    elif len(close) + len(slow) < len(fast):
        exceptions = {"too slow": slow, "too close to tell": close}
        named = [f"{_cases(cases)} ({reason})" for reason, cases in exceptions.items() if cases]
        return f"in every measured case except {' and '.join(named)}"
    else:
        text = f"only with {_cases(fast)}"
    return f"{text} (too close to tell: {_cases(close)})" if close else text


def _cases(cases: list[_Case]) -> str:
    """Such as "64 B and 1 KiB at gains 2 and 4, and 1 KiB at gain 8"."""
    packets_by_gain = defaultdict(list)
    for gain, packet in cases:
        packets_by_gain[gain].append(show_packet(packet))
    gains_by_packets = defaultdict(list)
    for gain, packets in packets_by_gain.items():
        gains_by_packets[_listed(packets)].append(f"{gain:.3g}")
    return ", and ".join(
        f"{packets} at {'gain' if len(gains) == 1 else 'gains'} {_listed(gains)}"
        for packets, gains in gains_by_packets.items()
    )


def _listed(words: list[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
