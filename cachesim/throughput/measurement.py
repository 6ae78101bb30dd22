"""One figure of a benchmark."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

KeepsUp = Literal["yes", "close", "no"]

_MARGIN = 0.1
"""A figure moves by about this fraction from one run to the next, even if the samples of one run agree."""


@dataclass(frozen=True)
class Measurement:
    """One case of a benchmark. `median`, `low` and `high` are its samples' input bytes a second."""

    operation: str
    backend: str
    threads: int
    packet_bytes: int
    gain: float
    in_cache: bool
    median: float
    low: float
    high: float
    broadcast_bits_per_second: float
    """The median, in bits of the slots that are made or decoded. A decoder counts only the slots that serve it."""

    @property
    def broadcast_range(self) -> tuple[float, float]:
        """The slowest and the fastest sample, in bits of broadcast a second."""
        bits_per_input_byte = self.broadcast_bits_per_second / self.median
        return self.low * bits_per_input_byte, self.high * bits_per_input_byte

    @property
    def spread(self) -> float:
        return (self.high - self.low) / self.median

    def keeps_up(self, link: float) -> KeepsUp:
        """Whether this is faster than a link of so many bits a second. "close" means too close to tell."""
        slowest, fastest = self.broadcast_range
        if slowest <= link <= fastest or abs(self.broadcast_bits_per_second - link) <= _MARGIN * link:
            return "close"
        return "yes" if slowest > link else "no"


def on_whole_library(measurements: Iterable[Measurement]) -> list[Measurement]:
    """Without the case that is repeated at the end, on a part of the library that fits in the CPU's cache."""
    first: dict[object, Measurement] = {}
    for one in measurements:
        first.setdefault((one.operation, one.backend, one.threads, one.packet_bytes, one.gain), one)
    return list(first.values())
