"""Running trials. This is all that a worker does."""

import threading
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
import xxhash

from cachesim import limits
from cachesim.errors import InputError
from cachesim.experiments.demand_models import Model
from cachesim.indexing import Floats, Ints, batches
from cachesim.schemes.scheme import Scheme, spell
from cachesim.system.decoder import Decoder
from cachesim.system.layout import cuts_of
from cachesim.system.library.files import Library
from cachesim.system.placement import place
from cachesim.system.pruning import patterns
from cachesim.system.server import Server, plan_slots
from cachesim.xor.kernel import equal
from cachesim.xor.memory import allocate_or_spill

OUTCOME = ("distinct_files", "slots_sent", "sent_bytes", "uncoded_bytes", "longest_file_bytes", "failed_users")
DISTINCT, SLOTS, SENT, UNCODED, LONGEST, FAILED = range(len(OUTCOME))

_BATCH_BYTES = 8 << 20
"""Trials are encoded and decoded together until their files add up to this."""


def loads_of(outcomes: Ints) -> Floats:
    """Each trial's bytes sent, over the longest file that it asked for."""
    return outcomes[:, SENT] / np.maximum(outcomes[:, LONGEST], 1)


@dataclass(frozen=True, eq=False)
class Series:
    """One scheme under one demand model: everything that decides the outcome of trial i."""

    scheme: Scheme
    library: Library
    model: Model
    seed: int
    prune: bool
    count_only: bool
    limits: limits.Limits

    @cached_property
    def key(self) -> str:
        """A fingerprint of these settings. Results files carry it, so its definition is fixed."""
        scheme = spell(self.scheme, lambda pda: pda.fingerprint)
        text = f"{scheme};{self.contents};{self.model.identity};{self.seed};{self.prune};{self.count_only}"
        return f"v1-{xxhash.xxh3_64_hexdigest(text.encode())}"

    @cached_property
    def contents(self) -> str:
        return _contents(self.library, self.count_only)

    @cached_property
    def cost(self) -> int:
        """About how many bytes one trial handles."""
        cells = self.scheme.F * self.scheme.K
        return 64 + 4 * cells + (0 if self.count_only else self.scheme.K * int(self.library.file_sizes.max()))

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "key": self.key, "contents": self.contents}


def _contents(library: Library, count_only: bool) -> str:
    return xxhash.xxh3_64_hexdigest(library.file_sizes.astype("<i8").tobytes()) if count_only else library.fingerprint


class Runner:
    """A series with its caches placed."""

    def __init__(self, series: Series) -> None:
        self.series = series
        self._cuts = cuts_of(series.scheme, series.library.file_sizes)
        if not series.count_only:
            self._server, self._caches = Server(series.scheme, series.library), place(series.scheme, series.library)

    def run(self, trials: range) -> Ints:
        """The OUTCOME of each trial."""
        series = self.series
        demands = series.model.draw(trials, series.seed)
        outcomes, leaders = np.zeros((len(demands), len(OUTCOME)), np.int64), patterns(demands)
        outcomes[:, DISTINCT] = (leaders == np.arange(series.scheme.K)).sum(axis=1)
        outcomes[:, LONGEST] = series.library.file_sizes[demands].max(axis=1)
        alike = [np.arange(len(demands))]
        if series.prune:  # demands of one pattern drop the same slots
            _, kinds, counts = np.unique(leaders, axis=0, return_inverse=True, return_counts=True)
            alike = np.split(np.argsort(kinds.ravel(), kind="stable"), np.cumsum(counts)[:-1])
        store = series.library.store
        mappable = len(demands) if store.at_once == len(store.sizes) else store.at_once // series.scheme.K
        for members in alike:
            for batch in batches(len(members), 1, min(_BATCH_BYTES // series.cost, mappable)):
                rows, some = members[batch], demands[members[batch]]
                outcomes[rows, UNCODED] = sum(cut.uncoded_bytes(some) for cut in self._cuts)
                found = self._count(some) if series.count_only else self._transmit(some)
                outcomes[rows, SLOTS], outcomes[rows, SENT], outcomes[rows, FAILED] = found
        return outcomes

    def _count(self, demands: Ints) -> tuple[int, Ints, Ints | int]:
        slots, sent = 0, np.zeros(len(demands), np.int64)
        for cut in self._cuts:
            lengths, mask = plan_slots(cut, demands, self.series.prune)
            slots += cut.pda.S if mask is None else int(mask.sum())
            sent += lengths * cut.pda.S if isinstance(lengths, int) else lengths.sum(axis=1)
        return slots, sent, 0

    def _transmit(self, demands: Ints) -> tuple[int, Ints, Ints | int]:
        signals = self._server._encode(demands, self.series.prune, 1)
        originals, failed = self.series.library.store.strips(demands), np.zeros(len(demands), np.int64)
        scratch = allocate_or_spill(int(originals.lengths.sum(axis=0).max()))
        for cache in self._caches:
            failed += ~equal(Decoder(cache, signals, demands).write(scratch), originals[:, cache.user])
        sent = np.sum([signal.strips.lengths for signal in signals], axis=0)
        return sum(signal.slots_sent for signal in signals), sent, failed


_runners: dict[str, Runner] = {}
_lock = threading.Lock()


def work(key: str, trials: range, series: Series | None) -> Ints | None:
    """One task. A worker that has not met the series answers None, and is then sent it once."""
    with _lock:
        if series and key not in _runners:
            _runners.clear()  # the last series' caches go before the next are placed
            with limits.use_limits(**asdict(series.limits)):
                if _contents(series.library, series.count_only) != series.contents:
                    raise InputError("a worker found other bytes at the library's paths")
                _runners[key] = Runner(series)
        if key not in _runners:
            return None
        runner = _runners[key]
    with limits.use_limits(**asdict(runner.series.limits)):
        return runner.run(trials)


def forget(key: str) -> None:
    """Free a series' caches in this process."""
    _runners.pop(key, None)
