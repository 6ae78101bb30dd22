"""What a replay found."""

from collections.abc import Mapping
from dataclasses import dataclass

from cachesim.experiments.replay.saving import Saving
from cachesim.experiments.replay.settings import Catalogue
from cachesim.experiments.replay.traffic import SizeSource
from cachesim.formats.traces.requests import TraceReading
from cachesim.notebook import Record, Tabular, record
from cachesim.schemes.scheme import Scheme
from cachesim.units import clip, plural, show_size

STRATEGIES = ("none", "popular", "lru", "coded")
"""Simplest first."""


@dataclass(frozen=True, repr=False)
class CodedResult:
    """The coded strategy under one catalogue."""

    scheme: Scheme
    """A `tiered` scheme over the items in order of rank."""
    largest_cache_bytes: int
    sent_bytes: int
    uncoded_bytes: int
    """What the same caches would need with plain packets only."""
    saving: Saving
    """Against the best of the other three strategies."""
    verified_windows: int
    verified_in_full: bool
    """False if a window was too large, and only the first bytes of each packet were sent."""
    failures: int

    @property
    def uses_xor(self) -> bool:
        return self.sent_bytes < self.uncoded_bytes

    def __repr__(self) -> str:
        return f"<CodedResult {clip(self.scheme.expression)}: {show_size(self.sent_bytes)} sent>"


@dataclass(frozen=True)
class Conditions:
    """What helps coding or hinders it, in the measured requests."""

    requested_bytes: int
    unforetold_bytes: int
    """What is sent, once a window, of items that the past never asked for."""
    informed_popular_bytes: int
    """What `popular` would send if it filled its spare room with those items."""
    active_receivers: float
    """How many receivers in a window want an item that `popular` does not hold, on average."""
    size_spread: float
    """The largest such item in a window, over their mean size."""
    typical_item_bytes: int
    """The median of those that can be cached."""
    searched_F: int | None
    """The largest F that was searched. None if the scheme was given."""
    is_F_capped: bool
    """Whether that was for the sake of time, and the items would allow more."""
    is_blocked: bool
    """Whether a large item of high rank keeps the tiers from half of the room that `popular` uses."""
    mean_delay: float | None
    """Seconds from a request to the end of its window."""


@dataclass(frozen=True, repr=False)
class ReplayResult(Tabular):
    """The four strategies, for one number of receivers, one window and one cache size."""

    users: int
    window: float | None
    """Seconds, or None for windows of as many requests as there are receivers."""
    cache_bytes: int
    catalogue: Catalogue
    windows: int
    sent_bytes: Mapping[str, int]
    """For "none", "popular", "lru" and "coded"."""
    winner: str
    """Whichever sent least. Of equals, the simplest."""
    margin: Saving
    """The winner's, against the next best. Unless it `is_clear`, the trace does not tell the two apart."""
    by_catalogue: Mapping[Catalogue, CodedResult]
    """The coded strategy under both. The other catalogue is missing if given tiers overfill the cache there."""
    conditions: Conditions

    @property
    def coded(self) -> CodedResult:
        return self.by_catalogue[self.catalogue]

    @property
    def failures(self) -> int:
        """Sampled windows, under either catalogue, whose bytes were wrong or not as many as were counted."""
        return sum({id(coded): coded.failures for coded in self.by_catalogue.values()}.values())

    def records(self) -> list[Record]:
        coded = self.coded
        low, high = coded.saving.ci95 or (None, None)
        by_catalogue = {name: result.sent_bytes for name, result in self.by_catalogue.items()}
        row = record(
            users=self.users,
            window=self.window,
            cache_bytes=self.cache_bytes,
            catalogue=self.catalogue,
            windows=self.windows,
            **{f"{name}_bytes": self.sent_bytes[name] for name in STRATEGIES},
            winner=self.winner,
            is_clear=self.margin.is_clear,
            coded_against=coded.saving.against,
            coded_saving=coded.saving.share,
            coded_saving_low=low,
            coded_saving_high=high,
            coded_seen_bytes=by_catalogue.get("seen"),
            coded_all_bytes=by_catalogue.get("all"),
            largest_cache_bytes=coded.largest_cache_bytes,
            verified_windows=coded.verified_windows,
            failures=self.failures,
            scheme=coded.scheme.expression,
        )
        return [row]

    def __repr__(self) -> str:
        verdict = f"{self.winner} wins" if self.margin.is_clear else f"{self.winner} or {self.margin.against}"
        return f"<ReplayResult users={self.users}, cache={show_size(self.cache_bytes)}: {verdict}>"


@dataclass(frozen=True, repr=False)
class Replay(Tabular):
    """A trace, and a result for each setting that it was played under."""

    results: tuple[ReplayResult, ...]
    """By number of receivers, then by window, then by cache size."""
    name: str
    """The trace's file, or the model that it was drawn from."""
    requests: int
    measured_requests: int
    items: int
    catalogue_bytes: int
    """Of all distinct items."""
    sizes_from: SizeSource
    clients: int | None
    """How many, if they decide the receivers."""
    reading: TraceReading | None
    """None for a trace that was drawn."""

    def records(self) -> list[Record]:
        return [row for result in self.results for row in result.records()]

    def __repr__(self) -> str:
        winners = ", ".join(dict.fromkeys(result.winner for result in self.results))
        return f"<Replay of {clip(self.name)}: {plural(len(self.results), 'result')}, least sent by {winners}>"
