"""Demand models. The demand of trial i depends on the seed and on i alone."""

import logging
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import xxhash

from cachesim.errors import InputError, LimitError
from cachesim.formats.demands import parse_demand, read_demand
from cachesim.formats.popularity import holds_popularity, read_popularity, weights_by_file
from cachesim.formats.traces import Trace
from cachesim.indexing import Floats, Ints, batches
from cachesim.system.broadcast import listed_demand
from cachesim.system.demand import Demand, as_demand
from cachesim.system.layout import IDLE
from cachesim.system.library.files import Library, as_library
from cachesim.units import Ratio, clip, parse_ratio, plural, show_count, whole

log = logging.getLogger(__name__)

MAX_ALL = 1 << 22
"""The most demand vectors that `all` runs."""
MODELS = "distinct, uniform, zipf:0.8, popularity:FILE"

DemandSpec = str | Mapping[str, float] | Trace | Demand


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    K: int
    N: int

    @property
    def count(self) -> int | None:
        """How many demands there are, if they run out."""
        return None

    @property
    def identity(self) -> str:
        """Equal for models that give equal demands."""
        return f"{self.name},{self.K},{self.N}"

    @property
    def has_idle_users(self) -> bool:
        return False

    @property
    def is_uniform(self) -> bool:
        """Whether all N^K demands are equally likely."""
        return False

    @property
    def has_one_pattern(self) -> bool:
        """Whether the users who ask for the same file are the same in every trial."""
        return self.N == 1

    @property
    def period(self) -> int | None:
        """After how many trials every demand has been seen, if nothing is left to chance."""
        return None

    @property
    def ranking(self) -> Ints:
        """The files, the most popular first. Equals keep their order."""
        return np.arange(self.N)

    def draw(self, trials: range, seed: int) -> Ints:
        """The [trial, user] demands of consecutive trials."""
        raise NotImplementedError


class Distinct(Model):
    """As distinct as N allows: in trial i, user k asks for file k + i, modulo N."""

    @property
    def has_one_pattern(self) -> bool:
        return True

    @property
    def period(self) -> int:
        return self.N

    def draw(self, trials: range, seed: int) -> Ints:
        return (np.arange(trials.start, trials.stop)[:, None] + np.arange(self.K)) % self.N


class Every(Model):
    """Each of the N^K demands once."""

    @property
    def count(self) -> int:
        return int(self.N**self.K)

    @property
    def is_uniform(self) -> bool:
        return True

    def draw(self, trials: range, seed: int) -> Ints:
        # The demand of trial i is the K digits of i in base N, the highest first.
        place_values = self.N ** np.arange(self.K)[::-1]
        demands: Ints = np.arange(trials.start, trials.stop)[:, None] // place_values % self.N
        return demands


@dataclass(frozen=True, eq=False)
class Weighted(Model):
    """Each user picks a file on its own, by weight."""

    weights: Floats

    @property
    def identity(self) -> str:
        weights = xxhash.xxh3_64_hexdigest(self.weights.astype("<f4").tobytes())
        return f"weighted,{self.K},{weights}"

    @property
    def is_uniform(self) -> bool:
        return bool(self.weights.min() == self.weights.max())

    @property
    def ranking(self) -> Ints:
        return np.argsort(-self.weights, kind="stable")

    def draw(self, trials: range, seed: int) -> Ints:
        chances = _uniform(np.random.SeedSequence(seed), trials, self.K)
        return np.searchsorted(self._edges, chances, side="right")

    @cached_property
    def _edges(self) -> Floats:
        totals = np.cumsum(self.weights)
        edges: Floats = totals / totals[-1]
        return edges


@dataclass(frozen=True, eq=False)
class Listed(Model):
    """Given demands: those of a trace in turn, or one again and again."""

    demands: Ints
    repeats: bool
    requests: Ints
    """What popularity is counted from. A trace may end with a few more than its demands hold."""

    @property
    def count(self) -> int | None:
        return None if self.repeats else len(self.demands)

    @property
    def identity(self) -> str:
        return f"listed,{self.K},{self.N},{xxhash.xxh3_64_hexdigest(self.demands.tobytes())}"

    @property
    def has_idle_users(self) -> bool:
        return IDLE in self.demands

    @property
    def period(self) -> int | None:
        return len(self.demands) if self.repeats else None  # a trace is only a sample of the traffic

    @property
    def ranking(self) -> Ints:
        counts = np.zeros(self.N, np.int64)
        for batch in batches(len(self.requests), 1, 1 << 22):
            files = self.requests[batch]
            counts += np.bincount(files[files != IDLE], minlength=self.N)
        return np.argsort(-counts, kind="stable")

    def draw(self, trials: range, seed: int) -> Ints:
        return self.demands[np.arange(trials.start, trials.stop) % len(self.demands)].astype(np.int64)


@dataclass(frozen=True, eq=False)
class PartlyActive(Model):
    """Each user asks with probability `active`, for the file that `base` gives it, and is otherwise idle."""

    base: Model
    active: float

    @property
    def count(self) -> int | None:
        return self.base.count

    @property
    def identity(self) -> str:
        return f"{self.base.identity},active={self.active!r}"

    @property
    def has_idle_users(self) -> bool:
        return True

    @property
    def ranking(self) -> Ints:
        return self.base.ranking

    def draw(self, trials: range, seed: int) -> Ints:
        # A stream of its own, so that who asks is independent of what is asked for.
        chances = _uniform(np.random.SeedSequence(seed, spawn_key=(1,)), trials, self.K)
        return np.where(chances < self.active, self.base.draw(trials, seed), IDLE)


def _uniform(seed: np.random.SeedSequence, trials: range, K: int) -> Floats:
    """A number from [0, 1) for each [trial, user], the same whichever other trials are drawn with it."""
    steps = -(-K // 4)  # Philox gives four words for each step of its counter
    source = np.random.Philox(key=seed.generate_state(2, np.uint64), counter=trials.start * steps)
    words = source.random_raw((len(trials), 4 * steps))[:, :K]
    chances: Floats = (words >> 11) * 2.0**-53
    return chances


def partly_active(model: Model, active: Ratio) -> Model:
    """`model`, with each user asking only with this probability."""
    chance = float(parse_ratio(active, "active"))
    if chance == 1:
        return model
    return PartlyActive(f"{model.name} (active {chance:.6g})", model.K, model.N, model, chance)


def draw_demand(model: DemandSpec, K: int, library: Library, seed: int = 0) -> tuple[int | None, ...]:
    """One demand from a model, for `run` or `Server.deliver`. It is the first trial that `simulate` would run.

    Args:
        model: What `--demand` takes, such as "uniform", "zipf:0.8" or "1,-,2" (in text, files count from 1),
            or a {file name: weight} table, or a `Trace`.
        K: The number of users.
        library: The files to choose from.
        seed: The same seed gives the same demand.

    >>> draw_demand("1,-,2", 3, Library.random(files=2, size=10))
    (0, None, 1)
    """
    if isinstance(model, str) and model.strip().lower() == "all":
        raise InputError("`all` is many demands, so it is for `simulate`")
    chosen = demand_model(model, whole(K, "K", 1), as_library(library))
    return listed_demand(chosen.draw(range(1), whole(seed, "seed", 0))[0])


def demand_model(spec: DemandSpec, K: int, library: Library) -> Model:
    """Text is read as on the command line, where files count from 1. A list counts them from 0."""
    N = len(library)
    if isinstance(spec, Trace):
        return _from_trace(spec.in_library(library), K, N)
    if isinstance(spec, Mapping):
        return _popular("popularity", {str(item): weight for item, weight in spec.items()}, K, library)
    if not isinstance(spec, str):
        return _fixed(as_demand(spec, K, library), N)
    kind, _, argument = spec.strip().partition(":")
    match kind.lower(), argument:
        case "distinct", "":
            return Distinct("distinct", K, N)
        case "uniform", "":
            return Weighted("uniform", K, N, np.ones(N))
        case "zipf", _:
            return zipf(argument, K, N)
        case "popularity", _:
            return _popular(f"popularity:{ascii(Path(argument).name)[1:-1]}", read_popularity(argument), K, library)
        case "all", "":
            if K * math.log2(N) > math.log2(MAX_ALL) + 1e-9:
                raise LimitError(f"`all` runs at most {MAX_ALL} demands, and N^K is {N}^{show_count(K)}; try uniform")
            return Every("all", K, N)
    is_file = os.path.exists(spec) and not (K == 1 and spec in library.names)  # noqa: PTH110 (Path raises on long names)
    if is_file and Path(spec).is_file() and holds_popularity(spec, even_unnamed=False):
        return _popular("popularity", read_popularity(spec), K, library)
    try:
        files = read_demand(spec, K, library) if is_file or spec == "-" else parse_demand(spec, K, library)
    except InputError as error:
        if is_file or not spec.isprintable() or any(mark in spec.strip() for mark in ", ;") or spec.isdecimal():
            raise
        raise InputError(f"the demand {clip(spec)!r} is no model ({MODELS}), list or file: {error}") from None
    return _fixed(files, N)


def _fixed(files: Ints, N: int) -> Model:
    return Listed("fixed", len(files), N, files[None], repeats=True, requests=files)


def zipf(exponent: str | float, K: int, N: int) -> Model:
    """File n, from 1, has weight n^-exponent."""
    try:
        value = float(exponent)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"zipf needs an exponent from 0 up, as in zipf:0.8, got {clip(str(exponent))!r}")
    return Weighted(f"zipf:{value:.12g}", K, N, np.arange(1.0, N + 1) ** -value)


def _popular(name: str, table: dict[str, float], K: int, library: Library) -> Model:
    weights = weights_by_file(table, library)
    if not (np.isfinite(weights).all() and weights.min() >= 0 < weights.max()):
        raise InputError("weights must be numbers from 0 up, and not all 0")
    return Weighted(name, K, len(library), weights / weights.max())


def _from_trace(trace: Trace, K: int, N: int) -> Model:
    if len(trace.items) > N:
        raise InputError(f"the trace keeps {len(trace.items)} items, but the library has {plural(N, 'file')}")
    if len(trace.requests) < K:
        raise InputError(f"one demand takes {K} requests, and the trace has {len(trace.requests)} for its top items")
    if len(trace.items) < N:
        log.warning(
            f"the trace has items for only {len(trace.items)} of the {N} files; nobody asks for the rest, but they "
            "make the library larger, and so the caches (--files all makes one file for each item)"
        )
    demands = trace.requests[: len(trace.requests) // K * K].reshape(-1, K)
    return Listed(f"trace:{ascii(trace.name)[1:-1]}", K, N, demands, repeats=False, requests=trace.requests)
