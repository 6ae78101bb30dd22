"""The search for a fixed design: an array, and the sizes of its tiers."""

from typing import NamedTuple

import numpy as np

from cachesim.progress import track
from cachesim.replaying.choice.arrays import has_large_packets, typical_size
from cachesim.replaying.choice.validation import FINALISTS, Finalist, Validation
from cachesim.replaying.designs import Fixed
from cachesim.replaying.settings import Catalogue
from cachesim.replaying.tiers import Room, filled, whole_items_only
from cachesim.schemes.families.mn import mn
from cachesim.schemes.scheme import Scheme, Tiers

_FIRST_SHARES = (0, 1 / 4, 1 / 2, 3 / 4, 15 / 16)
_FINER_STEPS = (1 / 8, 1 / 16, 1 / 32)


class Candidate(NamedTuple):
    scheme: Scheme
    whole_share: float
    """As `Room.split` takes it."""
    estimate: float


class FixedSearch:
    """Candidates are tried on a ranking from before the validation. The finalists then get the full ranking."""

    def __init__(self, validation: Validation, catalogue: Catalogue) -> None:
        self._validation = validation
        self._setting = validation.setting
        self._ranking = validation.ranking
        self._early_ranking = validation.early_ranking
        self._sizes = self._ranking.cacheable(catalogue)
        self._early_sizes = self._early_ranking.cacheable(catalogue)

    def whole_items(self) -> Finalist:
        """The design with no coded tier."""
        no_stars = mn(K=self._setting.K, t=0)
        early_tiers = whole_items_only(self._early_sizes, self._setting.cache_bytes)
        sent = self._validation.count(Fixed(no_stars, early_tiers, self._early_ranking))
        return Finalist(Fixed(no_stars, whole_items_only(self._sizes, self._setting.cache_bytes), self._ranking), sent)

    def shortlist(self, schemes: list[Scheme]) -> list[Candidate]:
        """The few candidates that send least, by `Validation.estimate`. `schemes` has the widest first."""
        widest = [scheme for scheme in schemes if scheme.K == schemes[0].K]
        schemes = list(dict.fromkeys([*widest, *self._validation.with_least_load(schemes)]))
        candidates = []
        with track("choosing tiers", len(schemes), "scheme") as advance:
            for scheme in schemes:
                candidates.append(self._best_split(scheme, _FIRST_SHARES, ()))
                advance(1)
        candidates.sort(key=lambda candidate: candidate.estimate)
        return [rough for rough in candidates[:FINALISTS] if rough.estimate < np.inf]

    def finalists(self, shortlist: list[Candidate]) -> list[Finalist]:
        refined = [self._best_split(rough.scheme, (rough.whole_share,), _FINER_STEPS) for rough in shortlist]
        return [self._counted(candidate) for candidate in refined if candidate.estimate < np.inf]

    def filled(self, design: Fixed) -> Fixed:
        """The tiers were sized as if every packet were full. This gives the room that is left to more items."""
        fuller = filled(design.scheme, design.tiers, self._sizes, self._setting.cache_bytes)
        return design._replace(tiers=fuller) if self._is_allowed(design.scheme, fuller) else design

    def _counted(self, candidate: Candidate) -> Finalist:
        scheme, whole_share, _ = candidate
        early_room, room = self._rooms(scheme)
        sent = self._validation.count(Fixed(scheme, early_room.split(whole_share), self._early_ranking))
        return Finalist(Fixed(scheme, room.split(whole_share), self._ranking), sent)

    def _best_split(self, scheme: Scheme, shares: tuple[float, ...], steps: tuple[float, ...]) -> Candidate:
        """Choose the best of these shares for whole items. Then try moving it up and down by each step in turn."""
        early_room, room = self._rooms(scheme)

        def tried(whole_share: float) -> Candidate:
            if not 0 <= whole_share < 1 or not self._is_allowed(scheme, room.split(whole_share)):
                return Candidate(scheme, whole_share, np.inf)
            design = Fixed(scheme, early_room.split(whole_share), self._early_ranking)
            return Candidate(scheme, whole_share, self._validation.estimate(design))

        best = min(map(tried, shares), key=lambda candidate: candidate.estimate)
        for step in steps:
            nearby = [best, tried(best.whole_share - step), tried(best.whole_share + step)]
            best = min(nearby, key=lambda candidate: candidate.estimate)
        return best

    def _rooms(self, scheme: Scheme) -> tuple[Room, Room]:
        cache_bytes = self._setting.cache_bytes
        return Room(scheme, self._early_sizes, cache_bytes), Room(scheme, self._sizes, cache_bytes)

    def _is_allowed(self, scheme: Scheme, tiers: Tiers) -> bool:
        _, coded, _ = tiers.files(len(self._sizes))
        return has_large_packets(scheme, typical_size(self._sizes[coded.start : coded.stop]), self._setting)
