"""What a run measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from cachesim.schemes.scheme import Scheme


@dataclass(frozen=True)
class Report:
    """Every figure is counted from the bytes. The formulas stand beside them, in `scheme`."""

    scheme: Scheme
    demand: tuple[int, ...]
    failed: tuple[int, ...]
    """The users (from 0) whose bytes differed from the original."""
    slots_sent: int
    sent_bytes: int
    uncoded_bytes: int
    """What sending each missing packet once, with no XOR, would take."""
    longest_file: int
    """The length of the longest file that was asked for."""
    cache_bytes: tuple[int, ...]
    shared_caches: bool
    backend: str
    seconds: Mapping[str, float] = field(compare=False)
    """By phase: build, read, place, deliver, decode, verify, and write if there is an output."""
    throughput: Mapping[str, float] = field(compare=False)
    """By phase, the bytes that it produced or checked in a second."""

    @property
    def decoded(self) -> int:
        """How many users rebuilt their file, byte for byte."""
        return len(self.demand) - len(self.failed)

    @property
    def ok(self) -> bool:
        return not self.failed

    @property
    def measured_load(self) -> Fraction:
        """Bytes sent, over the longest file that was asked for."""
        return Fraction(self.sent_bytes, self.longest_file or 1)
