"""Throughput on this machine: XOR through the public `Server.deliver` and `decode`, and weighted sums."""

import logging
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import count
from statistics import median
from time import perf_counter
from typing import NamedTuple

from cachesim import limits
from cachesim.engine.library.files import Library
from cachesim.errors import InputError
from cachesim.indexing import Bytes
from cachesim.kernel.backend import AVAILABLE, NATIVE, PREFETCHES, current_backend, current_prefetch, use_backend
from cachesim.kernel.xor import cores
from cachesim.progress import track
from cachesim.schemes.families.mn import mn
from cachesim.schemes.scheme import Scheme, SchemeLike, single_array
from cachesim.throughput.link import parse_link
from cachesim.throughput.machine import cpu_cache_bytes, processor, read_bandwidth
from cachesim.throughput.measurement import Measurement
from cachesim.throughput.products import SUMS, TERMS, Products
from cachesim.throughput.receiver import Receiver
from cachesim.throughput.results import Benchmark
from cachesim.throughput.wording import show_packet
from cachesim.throughput.workload import Timing, Workload
from cachesim.units import parse_size, show_size, whole

log = logging.getLogger(__name__)

PACKETS = (16, 64, 256, 1 << 10, 16 << 10, 1 << 20, 4 << 20)
LINK_PACKETS = (64, 256, 1400, 9000, 64 << 10)
GAINS = (4, 2, 8)
"""The first is also measured within the CPU's cache."""
_FILE_SIZE = 8 << 20
_IN_CACHE = 2 << 20
_PREFETCHED_FROM = 257
"""Shorter packets are prefetched in one way only."""
_WARM_UP_CALLS = 2
"""The first calls build tables and fault in memory, and the kernel may try its loops in them."""
_SAMPLE_SECONDS = 0.008
_FEWEST_SAMPLES = 3


class _Case(NamedTuple):
    scheme: Scheme
    packet: int
    library_bytes: int

    @property
    def gain(self) -> float:
        return float(self.scheme.gain or 0)

    @property
    def demand_bytes(self) -> int:
        return self.scheme.K * (self.scheme.F * self.packet + 64)


class _Contestant(NamedTuple):
    """One way to do one operation. `prefetch` forces one of the kernel's loops, and `name` replaces the backend's."""

    operation: str
    step: Callable[[], Timing]
    slot_bytes_per_input_byte: float
    backend: str
    threads: int = 1
    prefetch: str | None = None
    name: str | None = None


def bench(
    scheme: SchemeLike | None = None,
    *,
    packets: Sequence[int | str] | None = None,
    gains: Sequence[int] | None = None,
    link: float | str | None = None,
    threads: Sequence[int] | None = None,
    working_set: int | str | None = None,
    samples: int = 5,
    every: bool = False,
) -> Benchmark:
    """Time `Server.deliver` and `decode` for each pair of a packet size and a gain, and check every result.

    Args:
        scheme: The array to time. By default, `mn(g + 1, g - 1)` for each gain g. It is repeated to fill large files.
        packets: The packet sizes. By default, from 16 B to 4 MiB, or from 64 B to 64 KiB if there is a link.
        gains: The numbers of packets in one slot, if there is no scheme. By default 2, 4 and 8.
        link: The rate to compare with, as text such as "10Gbit", or in bits a second.
        threads: The numbers of threads. By default 1, and one for each core.
        working_set: The size of the library. By default, several times the CPU's cache.
        samples: How many times each case is timed.
        every: Also time the other backends, the kernel's loops, simple Python loops and weighted sums.
    """
    link_rate = None if link is None else parse_link(link)
    size = _working_set(working_set)
    samples = whole(samples, "samples", 1)
    usual_packets = PACKETS if link is None else LINK_PACKETS
    packet_sizes = _distinct(packets, usual_packets, "a packet size", parse_size)
    thread_counts = _distinct(threads, sorted({1, cores()}), "threads")
    schemes = _schemes(scheme, gains)
    cases = _fitting_cases(schemes, packet_sizes, size)
    backend = current_backend()
    prefetch = current_prefetch() if backend in NATIVE else None
    weighted_packets = []
    if every:
        cases += _case_in_cache(cases)
        weighted_packets = [packet for packet in packet_sizes if TERMS * packet <= size]

    buffer = Library.random(1, size).store.buffer
    measurements: list[Measurement] = []
    by_prefetch: dict[str, tuple[Measurement, ...]] = {}
    weighted: list[Measurement] = []
    with track("measuring", len(cases) + len(weighted_packets), "case") as advance:
        for case in cases:
            for loop, measured in _time_xor(case, buffer, thread_counts, samples, every):
                if loop:
                    by_prefetch[loop] = (*by_prefetch.get(loop, ()), measured)
                else:
                    measurements.append(measured)
            advance(1)
        for packet in weighted_packets:
            step = Products(packet, buffer[:size]).multiply
            contestants = [_Contestant("weighted", step, SUMS / TERMS, name) for name in AVAILABLE]
            weighted += _time_in_turns(contestants, samples, packet, TERMS, size)
            advance(1)

    found = Benchmark(
        processor=processor(),
        working_set_bytes=size,
        cpu_cache_bytes=cpu_cache_bytes(),
        read_bandwidth=read_bandwidth(buffer),
        backend=backend,
        link_bits_per_second=link_rate,
        measurements=tuple(measurements),
        prefetch=prefetch,
        prefetches=by_prefetch,
        weighted=tuple(weighted),
        scheme=None if scheme is None else schemes[0].expression,
    )
    if link_rate and samples < _FEWEST_SAMPLES:
        log.warning(f"with fewer than {_FEWEST_SAMPLES} samples, a noisy figure may pass for a clear one")
    if found.busy:
        log.warning("the samples differ widely, so the machine is probably busy; measure again when it is idle")
    return found


def _working_set(given: int | str | None) -> int:
    if given is None:
        given = min(max(512 << 20, 4 * cpu_cache_bytes()), limits.current().max_memory // 3)
    size = whole(parse_size(given, "the working set"), "the working set", 1024)
    limits.check_memory(2 * size, "the benchmark")
    return size


def _distinct(given: object, default: Sequence[int], name: str, read: Callable[..., int] = whole) -> list[int]:
    """The positive numbers of a list, each once. One value stands for a list of one."""
    if given is None:
        return list(default)
    values = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not values:
        raise InputError(f"{name} is needed, got an empty list")
    return list(dict.fromkeys(whole(read(value, name), name, 1) for value in values))


def _schemes(scheme: SchemeLike | None, gains: Sequence[int] | None) -> list[Scheme]:
    if scheme is None:
        schemes = [mn(gain + 1, gain - 1) for gain in _distinct(gains, GAINS, "a gain")]
    elif gains is None:
        schemes = [single_array(scheme, "bench")]
    else:
        raise InputError("a scheme has its own gain, so give either a scheme or a list of gains")
    for one in schemes:
        one.check_runnable()
    if not schemes[0].S:
        raise InputError(f"{schemes[0].expression} sends nothing, so there is nothing to time")
    return schemes


def _fitting_cases(schemes: list[Scheme], packets: list[int], size: int) -> list[_Case]:
    cases = [_Case(scheme, packet, size) for scheme in schemes for packet in packets]
    too_large = [case for case in cases if case.demand_bytes > size]
    if len(too_large) == len(cases):
        least = show_size(min(case.demand_bytes for case in cases))
        raise InputError(f"one demand's files take {least}, and do not fit in {show_size(size)} (--working-set)")
    if too_large:
        names = ", ".join(f"{show_packet(case.packet)} at gain {case.gain:.3g}" for case in too_large)
        log.warning(f"not measured, because one demand's files would not fit in the working set: {names}")
    return [case for case in cases if case.demand_bytes <= size]


def _case_in_cache(cases: list[_Case]) -> list[_Case]:
    """The case whose packets are nearest to 8-16 KiB, on a small part of the library. It is left out if too large."""
    middle = min(cases, key=lambda case: abs(case.packet.bit_length() - 14))
    is_new = _may_stay_in_cache(_IN_CACHE) and not _may_stay_in_cache(middle.library_bytes)
    return [middle._replace(library_bytes=_IN_CACHE)] if is_new and middle.demand_bytes <= _IN_CACHE else []


def _may_stay_in_cache(library_bytes: int) -> bool:
    return library_bytes <= 2 * cpu_cache_bytes()


def _time_xor(
    case: _Case, buffer: Bytes, threads: list[int], samples: int, every: bool
) -> list[tuple[str | None, Measurement]]:
    """Each measurement of one case, with the loop that was forced for it."""
    scheme, packet, size = case
    file_size = min(_FILE_SIZE, (size - 64 * scheme.K) // scheme.K)  # each file is aligned to 64 bytes
    work = Workload(scheme.pda, packet, file_size, buffer[:size])
    steps_taken = count()

    def from_memory(step: Callable[[], Timing]) -> Timing:
        # Each step takes the next demand, and may read only a little of the library. Before the demands repeat,
        # reading the whole library pushes those bytes out of the CPU's cache.
        if next(steps_taken) % len(work.demands) == 0:
            buffer[:size].max()
        return step()

    contestants = [one._replace(step=partial(from_memory, one.step)) for one in _contestants(work, threads, every)]
    measured = _time_in_turns(contestants, samples, packet, case.gain, size)
    return [(one.prefetch, figures) for one, figures in zip(contestants, measured, strict=True)]


def _contestants(work: Workload, threads: list[int], every: bool) -> list[_Contestant]:
    in_use = current_backend()
    receiver = Receiver(work)
    encoding_share = work.pda.S * work.packet / work.input_bytes
    decoding_share = receiver.slot_bytes_per_input_byte
    found = []
    for backend in AVAILABLE if every else [in_use]:
        for used in threads if backend == in_use else threads[:1]:
            found.append(_Contestant("encode", partial(work.encode, used), encoding_share, backend, used))
            found.append(_Contestant("decode", partial(receiver.decode, used), decoding_share, backend, used))
    if every:
        encoder = _Contestant("encode", work.encode, encoding_share, in_use)
        for library in ("numpy", "bitarray"):
            found.append(encoder._replace(step=work.python_loop(library), name=f"{library} loop"))
        if in_use in NATIVE and work.packet >= _PREFETCHED_FROM:
            found += [encoder._replace(prefetch=loop) for loop in PREFETCHES]
    return found


def _time_in_turns(
    contestants: list[_Contestant], samples: int, packet: int, gain: float, library_bytes: int
) -> list[Measurement]:
    """The contestants take turns, so that a noisy moment falls on all alike."""
    for one in contestants:
        with use_backend(one.backend, one.prefetch):
            for _ in range(_WARM_UP_CALLS if one.backend in NATIVE else 1):
                one.step()
    rates: list[list[float]] = [[] for _ in contestants]
    for _ in range(samples):
        for one, own in zip(contestants, rates, strict=True):
            with use_backend(one.backend, one.prefetch):
                own.append(sample(one.step, _SAMPLE_SECONDS))
    return [
        Measurement(
            operation=one.operation,
            backend=one.name or one.backend,
            threads=one.threads,
            packet_bytes=packet,
            gain=float(gain),
            in_cache=_may_stay_in_cache(library_bytes),
            median=median(own),
            low=min(own),
            high=max(own),
            broadcast_bits_per_second=8 * median(own) * one.slot_bytes_per_input_byte,
        )
        for one, own in zip(contestants, rates, strict=True)
    ]


def sample(step: Callable[[], Timing], at_least: float) -> float:
    """Input bytes a second, over as many steps as fill `at_least` seconds. Much untimed work ends it sooner."""
    total_bytes = 0
    total_seconds = 0.0
    end = perf_counter() + 10 * at_least
    while not total_seconds or (total_seconds < at_least and perf_counter() < end):
        size, seconds = step()
        total_bytes += size
        total_seconds += seconds
    return total_bytes / total_seconds
