"""What a run measured."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from cachesim.notebook import Record, Tabular, record
from cachesim.schemes.scheme import Scheme
from cachesim.units import clip, plural, show_count, show_size


def size_warnings(scheme: Scheme, file_size: int, cache_bytes: Sequence[int], library_bytes: int) -> tuple[str, ...]:
    """A warning if the files do not divide evenly into packets, and that changes a figure by over 0.5%."""
    padded = sum(part.scheme.F * -((part.start - part.stop) * file_size // part.scheme.F) for part in scheme.parts)
    unpadded = sum((part.stop - part.start) * file_size for part in scheme.parts)
    if padded <= 1.005 * unpadded and (
        scheme.is_tiered or scheme.is_linear or holds_its_share(scheme, cache_bytes, library_bytes)
    ):
        return ()
    packets = f"F = {show_count(scheme.F)} packets"
    fault = f"the files do not divide evenly into {packets}"
    if file_size < scheme.F:
        fault = f"files of {show_size(file_size)} are shorter than {packets}"
    remedy = f"a file size that is a multiple of {show_count(scheme.array_rows)} B avoids this"
    return (f"{fault}, so the load and the cache sizes can differ from the scheme's formulas; {remedy}",)


def holds_its_share(scheme: Scheme, cache_bytes: Sequence[int], library_bytes: int) -> bool:
    """Whether each cache really holds M/N of the library, to within 0.5% of that."""
    promised = (library_bytes * float(group.memory_ratio) for group in scheme.cache_groups for _ in range(group.users))
    return all(math.isclose(*pair, rel_tol=0.005) for pair in zip(cache_bytes, promised, strict=True))


def count_warnings(warnings: Sequence[str]) -> str:
    """The end of a result's `repr`."""
    return f", {plural(len(warnings), 'warning')}" if warnings else ""


@dataclass(frozen=True, repr=False)
class Report(Tabular):
    """What `run` returns. It is true only if everyone who asked for a file decoded it.

    Every figure is measured from the bytes. For the values by formula, see `scheme`.
    """

    scheme: Scheme
    demand: tuple[int | None, ...]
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
    """By phase, the output bytes that it produced or checked in a second. For deliver, these are the broadcast."""
    library_bytes: int = 0
    sender_bytes: tuple[int, ...] | None = None
    """For device to device: what each user sent. A linear scheme's nodes follow, and `sent_bytes` is the server's."""

    @property
    def askers(self) -> int:
        """How many users asked for a file."""
        return len(self.demand) - self.demand.count(None)

    @property
    def decoded(self) -> int:
        """How many users asked for a file and rebuilt it, byte for byte."""
        return self.askers - len(self.failed)

    @property
    def ok(self) -> bool:
        return not self.failed

    @property
    def measured_load(self) -> Fraction:
        """The bytes sent, divided by the length of the longest requested file."""
        return Fraction(self.sent_bytes, self.longest_file or 1)

    @property
    def cache_shares(self) -> tuple[Fraction, ...]:
        """The fraction of the library that each cache really holds. It differs from M/N with small files or tiers."""
        return tuple(Fraction(held, self.library_bytes or 1) for held in self.cache_bytes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader of these figures should know."""
        return size_warnings(self.scheme, self.longest_file, self.cache_bytes, self.library_bytes)

    def records(self) -> list[Record]:
        return [
            record(
                scheme=self.scheme.expression,
                K=self.scheme.K,
                decoded=self.decoded,
                failed=len(self.failed),
                slots_sent=self.slots_sent,
                sent_bytes=self.sent_bytes,
                uncoded_bytes=self.uncoded_bytes,
                measured_load=self.measured_load,
                formula_load=self.scheme.load,
                memory_ratio=self.scheme.memory_ratio,
                largest_cache_share=Fraction(max(self.cache_bytes), self.library_bytes or 1),
                warnings=" / ".join(self.warnings),
            )
        ]

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return (
            f"<Report on {clip(self.scheme.expression)}: {self.decoded} of {self.askers} decoded, "
            f"{show_size(self.sent_bytes)} sent, load {float(self.measured_load):.4g}{count_warnings(self.warnings)}>"
        )
