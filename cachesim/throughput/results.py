"""What a benchmark measured."""

from dataclasses import asdict, dataclass

from cachesim.notebook import Record, Tabular
from cachesim.throughput.measurement import Measurement, on_whole_library
from cachesim.throughput.wording import conclusion

_WIDE_SPREAD = 0.3
_MOST_WIDE_FIGURES = 0.25


@dataclass(frozen=True, repr=False)
class Benchmark(Tabular):
    """What `bench` measured. `answer` says it in one sentence."""

    processor: str
    working_set_bytes: int
    cpu_cache_bytes: int
    read_bandwidth: float
    backend: str
    """The backend in use."""
    link_bits_per_second: float | None
    measurements: tuple[Measurement, ...]
    prefetch: str | None
    """The kernel's loop in `measurements`, or None with the NumPy twin."""
    prefetches: dict[str, tuple[Measurement, ...]]
    """Encoding on one thread with each of the kernel's loops."""
    weighted: tuple[Measurement, ...]
    """5 sums of 10 packets with weights in GF(256), on one thread with each backend."""
    scheme: str | None = None
    """The expression of the array that was given, which was repeated to fill large files."""

    @property
    def grid(self) -> list[Measurement]:
        """The backend in use on the whole library, by threads, gain and packet size."""
        own = [one for one in on_whole_library(self.measurements) if one.backend == self.backend]
        return sorted(own, key=lambda one: (one.threads, one.gain, one.packet_bytes))

    @property
    def busy(self) -> bool:
        """Whether the samples spread so much that other work must have disturbed them."""
        wide = [one for one in self.grid if one.spread > _WIDE_SPREAD]
        return len(wide) > _MOST_WIDE_FIGURES * len(self.grid)

    @property
    def answer(self) -> str:
        return conclusion(self.grid, self.link_bits_per_second, self.busy)

    def records(self) -> list[Record]:
        return [self.record(one) for one in self.measurements]

    def record(self, measured: Measurement) -> Record:
        link = self.link_bits_per_second
        return asdict(measured) | {"keeps_up": measured.keeps_up(link) if link else None}

    def __repr__(self) -> str:
        return f"<Benchmark: {self.answer}>"
