"""The statistics of one series of trials."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from cachesim.analysis.bounds import Bounds, average_is_quick
from cachesim.experiments.demand_models import Every, Weighted
from cachesim.experiments.trials import FAILED, LONGEST, SENT, UNCODED, Series, loads_of
from cachesim.indexing import Floats, Ints
from cachesim.schemes.families.mn import mn
from cachesim.schemes.scheme import Scheme
from cachesim.system.layout import Layout

PERCENTILES = (5, 25, 50, 75, 95, 99)


@dataclass(frozen=True)
class Result:
    """One scheme under one demand model. A load is the bytes sent over the longest file asked for."""

    scheme: Scheme
    model: str
    N: int
    trials: int
    failures: int | None
    """Trials in which a user's bytes were wrong; None if bytes were only counted."""
    mean_load: float
    ci95: tuple[float, float] | None
    """Student's t interval for the mean, which takes trials to be independent; None for a single trial."""
    min_load: float
    max_load: float
    percentiles: Mapping[int, float]
    sent_bytes: int
    uncoded_bytes: int
    exact_load: Fraction | None
    """The true mean: from the trials themselves under `all`, and from theory where it gives one."""
    lower_bound: Fraction | None
    """For uniform demands, no scheme with uncoded placement has a lower mean."""
    loads: Floats = field(repr=False, compare=False)
    """The load of each trial."""
    cache_bytes: tuple[int, ...] = field(repr=False)
    library_bytes: int

    @property
    def cache_shares(self) -> tuple[Fraction, ...]:
        """The share of the library's bytes that each cache really holds."""
        return tuple(Fraction(held, self.library_bytes or 1) for held in self.cache_bytes)

    @property
    def saved_bytes(self) -> int:
        """Against uncoded delivery. Without pruning, repeated demands can make it negative."""
        return self.uncoded_bytes - self.sent_bytes


def summarize(series: Series, outcomes: Ints) -> Result:
    sent, longest, loads = outcomes[:, SENT], outcomes[:, LONGEST], loads_of(outcomes)
    mean, (exact, bound) = float(loads.mean()), _theory(series)
    interval: tuple[float, float] | None = None
    if isinstance(series.model, Every) and len(loads) == series.model.count:
        totals = (Fraction(_total(sent[longest == n]), int(n) or 1) for n in np.unique(longest))
        exact = sum(totals, Fraction()) / len(loads)
        mean = float(exact)
        interval = mean, mean
    elif len(loads) > 1 and loads.min() == loads.max():
        mean = float(loads[0])
        interval = mean, mean
    elif len(loads) > 1:
        from scipy.special import stdtrit

        half = float(stdtrit(len(loads) - 1, 0.975) * loads.std(ddof=1) / len(loads) ** 0.5)
        interval = mean - half, mean + half
    return Result(
        scheme=series.scheme,
        model=series.model.name,
        N=len(series.library),
        trials=len(loads),
        failures=None if series.count_only else int(np.count_nonzero(outcomes[:, FAILED])),
        mean_load=mean,
        ci95=interval,
        min_load=float(loads.min()),
        max_load=float(loads.max()),
        percentiles=dict(
            zip(PERCENTILES, np.percentile(loads, PERCENTILES, method="inverted_cdf").tolist(), strict=True)
        ),
        sent_bytes=_total(sent),
        uncoded_bytes=_total(outcomes[:, UNCODED]),
        exact_load=exact,
        lower_bound=bound,
        loads=loads,
        cache_bytes=tuple(Layout(series.scheme, series.library.file_sizes).cache_bytes.tolist()),
        library_bytes=series.library.nbytes,
    )


def _total(values: Ints) -> int:
    """A sum that may pass 2^63."""
    return (int((values >> 31).sum()) << 31) + int((values & (1 << 31) - 1).sum())


def _theory(series: Series) -> tuple[Fraction | None, Fraction | None]:
    """The exact mean and a lower bound, where known. Both need coded files of one size, and every user asking."""
    scheme, model, sizes = series.scheme, series.model, series.library.file_sizes
    if scheme.is_tiered or model.has_idle_users or not 0 < sizes.min() == sizes.max():
        return None, None
    uniform = isinstance(model, Every) or (isinstance(model, Weighted) and np.ptp(model.weights) == 0)
    bound = None
    if uniform and scheme.has_equal_caches and average_is_quick(model.K, model.N):
        bound = Bounds(model.K, model.N, scheme.memory_ratio).uncoded_average
    if int(sizes[0]) % scheme.array_rows:
        return None, bound
    if not series.prune:
        return scheme.load, bound
    return bound if scheme.call and scheme.call.function is mn else None, bound
