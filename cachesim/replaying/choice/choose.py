"""The choice between the designs. It is cautious: whole items are cached unless coding clearly did better."""

from functools import cached_property
from typing import NamedTuple

from cachesim.replaying.choice.adaptive import adaptive_finalists, adaptive_shortlist
from cachesim.replaying.choice.arrays import has_large_packets, most_columns, schemes_to_try, typical_size
from cachesim.replaying.choice.fixed import FixedSearch
from cachesim.replaying.choice.validation import Finalist, Validation
from cachesim.replaying.designs import Adaptive, Design, Fixed
from cachesim.replaying.saving import BATCHES, saving
from cachesim.replaying.settings import Catalogue
from cachesim.replaying.tiers import untiered
from cachesim.schemes.families.mn import mn
from cachesim.schemes.scheme import Tiers

FEWEST_WINDOWS = 3
"""With fewer windows for validation, no design can show that it is clearly better."""


class Choice(NamedTuple):
    design: Design
    was_close: bool = False
    """Whether training could not separate the fixed and the adaptive design."""


class Chooser:
    """Chooses the coded design of one setting, under any catalogue."""

    def __init__(self, validation: Validation) -> None:
        self._validation = validation
        self._miniature = validation.miniature()
        self._ranking = validation.ranking
        self._windows = validation.windows
        self._setting = validation.setting

    def best(self, catalogue: Catalogue) -> Choice:
        """The design that is to play the whole trace."""
        setting = self._setting
        ranking = self._ranking
        if setting.scheme and (inside := untiered(setting.scheme)):
            whole, coded, _ = setting.scheme.tiers.files(len(ranking.cacheable(catalogue)))
            return Choice(Fixed(inside, Tiers(len(whole), len(coded)), ranking))
        if setting.design == "adaptive":
            return Choice(self._for_whole_trace(_least(self._adaptive).design))

        search = FixedSearch(self._validation, catalogue)
        whole_items = search.whole_items()
        if not setting.scheme and len(whole_items.sent) < FEWEST_WINDOWS:
            return Choice(whole_items.design)
        schemes = schemes_to_try(self._windows, ranking, setting, catalogue)
        fixed = search.finalists(FixedSearch(self._miniature, catalogue).shortlist(schemes))
        adaptive = self._adaptive if setting.design is None else []
        if not setting.scheme:
            fixed = [finalist for finalist in fixed if _clearly_beats(finalist, whole_items)]
            adaptive = [finalist for finalist in adaptive if _clearly_beats(finalist, whole_items)]
        if not fixed and not adaptive:
            return Choice(whole_items.design)

        # If training cannot separate them, the adaptive design is safer: it needs no loading, and it follows change.
        if fixed and adaptive and not setting.scheme and _are_close(_least(fixed), _least(adaptive)):
            return Choice(self._for_whole_trace(_least(adaptive).design), was_close=True)
        design = _least(fixed + adaptive).design
        return Choice(search.filled(design) if isinstance(design, Fixed) else self._for_whole_trace(design))

    @cached_property
    def _adaptive(self) -> list[Finalist]:
        """The adaptive finalists. They are the same for every catalogue."""
        typical = typical_size(self._ranking.cacheable("seen"))
        schemes = schemes_to_try(self._windows, self._ranking, self._setting, "seen")
        schemes = [scheme for scheme in schemes if has_large_packets(scheme, typical, self._setting)]
        if not schemes:
            if self._setting.design is None:
                return []
            K = most_columns(self._windows, self._setting)
            schemes = [mn(K=K, t=K)]  # the list then holds whole items
        return adaptive_finalists(adaptive_shortlist(schemes, self._miniature), self._validation)

    def _for_whole_trace(self, design: Design) -> Adaptive:
        assert isinstance(design, Adaptive)
        return Adaptive.played(design.scheme, design.rule, self._validation.caches)


def _least(finalists: list[Finalist]) -> Finalist:
    return min(finalists, key=lambda finalist: finalist.total)


def _are_close(one: Finalist, other: Finalist) -> bool:
    return not _clearly_beats(one, other) and not _clearly_beats(other, one)


def _clearly_beats(finalist: Finalist, other: Finalist) -> bool:
    batches = min(BATCHES, len(finalist.sent))
    return saving(finalist.sent, other.sent, "the other design", batches).is_decisive
