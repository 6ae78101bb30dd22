"""XOR throughput on this machine, through the public `Server.deliver` and `decode`."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import median

from cachesim import limits
from cachesim.errors import InputError
from cachesim.experiments.machine import cpu_cache_bytes, processor, read_bandwidth
from cachesim.experiments.workload import Timing, Workload
from cachesim.progress import track
from cachesim.schemes.families.mn import mn
from cachesim.schemes.scheme import Scheme, single_array
from cachesim.system.library.files import Library
from cachesim.units import show_size, whole
from cachesim.xor.backend import AVAILABLE, current_backend, use_backend
from cachesim.xor.kernel import cores

log = logging.getLogger(__name__)

PACKETS = (16, 64, 256, 1 << 10, 16 << 10, 1 << 20, 4 << 20)
GROUPS = (4, 2, 8)
"""The first is measured at every packet size, and the others at one."""
_FILE_SIZE, _IN_CACHE = 8 << 20, 2 << 20
_SAMPLE_SECONDS = 0.008


@dataclass(frozen=True)
class Measurement:
    """Input bytes a second: the median of the samples, the slowest and the fastest."""

    operation: str
    backend: str
    threads: int
    packet_bytes: int
    group: float
    in_cache: bool
    median: float
    low: float
    high: float


@dataclass(frozen=True)
class Benchmark:
    processor: str
    working_set_bytes: int
    cpu_cache_bytes: int
    read_bandwidth: float
    measurements: tuple[Measurement, ...]


def default_working_set() -> int:
    return min(max(512 << 20, 4 * cpu_cache_bytes()), limits.current().max_memory // 3)


def bench(
    scheme: Scheme | None,
    packets: Sequence[int] = PACKETS,
    groups: Sequence[int] = GROUPS,
    threads: Sequence[int] = (),
    working_set: int | None = None,
    samples: int = 5,
) -> Benchmark:
    size = default_working_set() if working_set is None else whole(working_set, "the working set", 1024)
    limits.check_memory(2 * size, "the benchmark")
    samples, packets = whole(samples, "samples", 1), [whole(packet, "a packet size", 1) for packet in packets]
    threads = [whole(count, "threads", 1) for count in threads] or sorted({1, cores()})
    schemes = (
        [single_array(scheme, "bench")] if scheme else [mn(whole(g, "a group size", 1) + 1, g - 1) for g in groups]
    )
    for one in schemes:
        one.check_runnable()
    if not schemes[0].S:
        raise InputError(f"{schemes[0].expression} sends nothing, so there is nothing to time")

    middle = min(packets, key=lambda packet: abs(packet.bit_length() - 14))
    cases = [(schemes[0], packet, size) for packet in packets] + [(one, middle, size) for one in schemes[1:]]
    fitting = [case for case in cases if _demand_bytes(*case[:2]) <= size]
    if not fitting:
        raise InputError(f"one demand's files do not fit in {show_size(size)}; give a larger --working-set")
    if left_out := [show_size(case[1]) for case in cases if case not in fitting]:
        log.warning(f"left out packets of {', '.join(left_out)}: one demand's files would not fit in the working set")
    if _demand_bytes(schemes[0], middle) <= _IN_CACHE < size:
        fitting.append((schemes[0], middle, _IN_CACHE))

    buffer, cached = Library.random(1, size).store.buffer, cpu_cache_bytes()
    found: list[Measurement] = []
    with track("measuring", len(fitting), "case") as advance:
        for one, packet, used in fitting:
            work = Workload(one.pda, packet, min(_FILE_SIZE, (used - 64 * one.K) // one.K), buffer[:used])
            found += _measure(work, threads, used <= 2 * cached, samples)
            advance(1)
    return Benchmark(processor(), size, cached, read_bandwidth(buffer), tuple(found))


def _demand_bytes(scheme: Scheme, packet: int) -> int:
    return scheme.K * (scheme.F * packet + 64)


def _measure(work: Workload, threads: Sequence[int], in_cache: bool, samples: int) -> Iterator[Measurement]:
    def measured(operation: str, backend: str, count: int, step: Callable[[], Timing]) -> Measurement:
        rates = [sample(step, _SAMPLE_SECONDS) for _ in range(samples)]
        return Measurement(
            operation,
            backend,
            count,
            work.packet,
            float(work.pda.gain or 0),
            in_cache,
            median(rates),
            min(rates),
            max(rates),
        )

    default = current_backend()
    for backend in AVAILABLE:
        for count in threads if backend == default else threads[:1]:
            with use_backend(backend):
                both = [
                    measured(step.__name__, backend, count, partial(step, count)) for step in (work.encode, work.decode)
                ]
            yield from both
    for library in ("numpy", "bitarray"):
        yield measured("encode", f"{library} loop", 1, work.python_loop(library))


def sample(step: Callable[[], Timing], at_least: float) -> float:
    """Input bytes a second, over as many steps as fill `at_least` seconds."""
    total, seconds = 0, 0.0
    while seconds < at_least:
        size, time = step()
        total, seconds = total + size, seconds + time
    return total / seconds
