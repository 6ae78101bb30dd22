"""What a replay found."""

from collections.abc import Mapping
from dataclasses import dataclass

from cachesim.formats.traces.requests import TraceReading
from cachesim.notebook import Record, Tabular, record
from cachesim.replaying.caches import Rule
from cachesim.replaying.saving import Saving
from cachesim.replaying.settings import Catalogue, DesignName
from cachesim.replaying.strategies import STRATEGIES
from cachesim.replaying.traffic import SizeSource
from cachesim.schemes.scheme import Scheme
from cachesim.units import clip, plural, show_size

_FIRST_COLUMNS = ("none", "popular", "lru", "coded")
"""Programs may read a row by position, so the other strategies' columns stand at its end."""


@dataclass(frozen=True, repr=False)
class CodedResult:
    """The coded strategy under one catalogue."""

    scheme: Scheme
    """For the fixed design, a `tiered` scheme over the items in order of rank. For the adaptive one, its array."""
    largest_cache_bytes: int
    """For the adaptive design, at the end of the trace, or earlier if its hits needed more."""
    sent_bytes: int
    uncoded_bytes: int
    """What the same caches would need with no XOR."""
    saving: Saving
    """Against the best strategy that uses no XOR."""
    verified_windows: int
    verified_in_full: bool
    """False if a window was too large, and only the first bytes of each packet were sent."""
    failures: int
    fill_bytes: int
    """What the fixed design must broadcast in advance: each packet that some cache holds, once."""
    payback_windows: int | None
    """After so many windows the saving has paid for `fill_bytes`. None if there is no saving."""
    design: DesignName = "fixed"
    policy: str | None = None
    """The eviction policy of the adaptive design. None for the fixed one."""
    private_share: float = 0.0
    column_scheme: Scheme | None = None
    """The scheme that delivers. If it has G users, receiver c uses column c mod G, and `scheme` repeats it."""
    was_close: bool = False
    """Whether training could not separate the two designs, so that the adaptive one was preferred."""

    @property
    def uses_xor(self) -> bool:
        return self.sent_bytes < self.uncoded_bytes

    @property
    def xor_saving(self) -> float:
        """The share of `uncoded_bytes` that XOR saves."""
        return 1 - self.sent_bytes / self.uncoded_bytes if self.uncoded_bytes else 0.0

    def __repr__(self) -> str:
        return f"<CodedResult {clip(self.scheme.expression)}: {show_size(self.sent_bytes)} sent>"


@dataclass(frozen=True)
class Conditions:
    """What helps coding or hinders it, in the measured requests."""

    requested_bytes: int
    unforetold_bytes: int
    """What is sent, once a window, of items that were never requested in training."""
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
    """Whether the search stopped there to save time, though the items allow a larger F."""
    is_blocked: bool
    """Whether the tiers fill under half of the room that `popular` uses, because a popular item is too large."""
    mean_delay: float | None
    """Seconds from a request to the end of its window."""
    validation_windows: int
    """The windows of the training part on which the designs were tried."""
    busier_by: float
    """The requests in a measured window, over those in one of these. It is 1 if there is no training."""
    audience: float
    """The share of the receivers that ask for an item at some time. It is the mean over the bytes wanted."""
    return_share: float
    """The share of the bytes wanted for which a receiver has already asked in an earlier window."""
    longest_span: float | None = None
    """Seconds from the first to the last request of the longest window of K requests. None with a window of time."""
    has_groups: bool = False
    """Whether some receivers share interests that the others do not."""


@dataclass(frozen=True, repr=False)
class ReplayResult(Tabular):
    """Every strategy, for one number of receivers, one window and one cache size."""

    users: int
    window: float | None
    """Seconds, or None for windows of as many requests as there are receivers."""
    cache_bytes: int
    catalogue: Catalogue
    windows: int
    sent_bytes: Mapping[str, int]
    """For each strategy, simplest first."""
    winner: str
    """Whichever sent least. Of equals, the simplest."""
    margin: Saving
    """The winner's, against the next best. Unless it `is_clear`, the trace does not tell the two apart."""
    by_catalogue: Mapping[Catalogue, CodedResult]
    """The coded strategy under "seen", and under "all" or "file". One is missing if given tiers overfill its cache."""
    conditions: Conditions
    recommended: str
    """The strategy to use: "coded" if its saving is decisive, and otherwise the best that uses no XOR.

    An unusual cache must also beat every simpler one decisively.
    """
    references: Mapping[str, int]
    """The bytes sent by "belady", which cannot be built and never wins."""
    rules: Mapping[str, Rule]
    """For "private", "hybrid", "lfu" and "distinct", the `policy` and the `private_share` that sent least."""
    served_at_once: Mapping[str, float] | None = None
    """For each strategy and reference, the share of the requests whose receiver held all of the item."""
    p95_bits_per_second: Mapping[str, float] | None = None
    """Their rates in the busy hour. None without times, or if all measured requests are in one interval."""
    left_out: tuple[str, ...] = ()
    """The rivals that were not played: "ahead" without clients, and those that need too much time or memory."""
    peak_bits_per_second: Mapping[str, float] | None = None
    """The rates in each strategy's busiest interval. None if `p95_bits_per_second` is."""

    @property
    def coded(self) -> CodedResult:
        return self.by_catalogue[self.catalogue]

    @property
    def failures(self) -> int:
        """Sampled windows, under either catalogue, whose bytes were wrong or not as many as were counted."""
        by_design = {(one.scheme, one.policy, one.private_share): one.failures for one in self.by_catalogue.values()}
        return sum(by_design.values())

    def records(self) -> list[Record]:
        coded = self.coded
        low, high = coded.saving.ci95 or (None, None)
        by_catalogue = {name: result.sent_bytes for name, result in self.by_catalogue.items()}
        names = list(dict.fromkeys([*STRATEGIES, *self.sent_bytes]))
        served = self.served_at_once or {}
        rates = self.p95_bits_per_second or {}
        peaks = self.peak_bits_per_second or {}
        row = record(
            users=self.users,
            window=self.window,
            cache_bytes=self.cache_bytes,
            catalogue=self.catalogue,
            windows=self.windows,
            **{f"{name}_bytes": self.sent_bytes[name] for name in _FIRST_COLUMNS},
            winner=self.winner,
            is_clear=self.margin.is_clear and not self.failures,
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
            recommended=self.recommended,
            design=coded.design,
            coded_policy=coded.policy,
            coded_private_share=coded.private_share,
            xor_saving=coded.xor_saving,
            fill_bytes=coded.fill_bytes,
            payback_windows=coded.payback_windows,
            private_policy=self.rules["private"].policy,
            **{f"{name}_bytes": sent for name, sent in self.references.items()},
            **{f"{name}_bytes": self.sent_bytes.get(name) for name in names if name not in _FIRST_COLUMNS},
            column_scheme=(coded.column_scheme or coded.scheme).expression,
            was_close=coded.was_close,
            left_out=" ".join(self.left_out),
            **{f"{name}_served_at_once": served.get(name) for name in [*names, *self.references]},
            **{f"{name}_p95_bits_per_second": rates.get(name) for name in [*names, *self.references]},
            **{f"{name}_peak_bits_per_second": peaks.get(name) for name in [*names, *self.references]},
        )
        return [row]

    def __repr__(self) -> str:
        return f"<ReplayResult users={self.users}, cache={show_size(self.cache_bytes)}: use {self.recommended}>"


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
    """How many clients the trace has. None if they do not decide which receiver gets a request."""
    reading: TraceReading | None
    """None for a trace that was drawn."""

    def records(self) -> list[Record]:
        return [row for result in self.results for row in result.records()]

    def __repr__(self) -> str:
        names = ", ".join(dict.fromkeys(result.recommended for result in self.results))
        return f"<Replay of {clip(self.name)}: {plural(len(self.results), 'result')}, recommending {names}>"
