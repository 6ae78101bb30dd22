"""One setting: every strategy meets the same requests in the same windows."""

import numpy as np

from cachesim.errors import InputError
from cachesim.indexing import Ints, ceil_div
from cachesim.replaying.busy_hour import BusyHour
from cachesim.replaying.caches import Caches
from cachesim.replaying.choice.choose import Choice, Chooser
from cachesim.replaying.choice.validation import Validation
from cachesim.replaying.coded import Coded
from cachesim.replaying.conditions import conditions_of
from cachesim.replaying.delivery import Sent
from cachesim.replaying.designs import Adaptive, Design
from cachesim.replaying.overhearing.own import OwnRival
from cachesim.replaying.overhearing.predicting import PREDICTING, Predicting
from cachesim.replaying.results import CodedResult, ReplayResult
from cachesim.replaying.rivals import Rival, Rivals, least
from cachesim.replaying.saving import Saving, saving
from cachesim.replaying.settings import MICROSECONDS, Catalogue, Setting
from cachesim.replaying.strategies import strategy
from cachesim.replaying.traffic import Ranking, Traffic
from cachesim.replaying.verify import Verified
from cachesim.replaying.windows import Windows
from cachesim.schemes.operators.restrict import resized
from cachesim.schemes.operators.tiered import tiered
from cachesim.schemes.scheme import Scheme
from cachesim.units import clip, show_size

ByStrategy = dict[str, Ints]
"""The bytes that each strategy sends in every window, simplest strategy first."""


class Player:
    """Plays one trace under any setting."""

    def __init__(self, traffic: Traffic, own_rivals: dict[str, OwnRival]) -> None:
        self._traffic = traffic
        self._own_rivals = own_rivals
        self._ranking = Ranking.of(traffic, traffic.past)

    def __call__(self, setting: Setting) -> ReplayResult:
        return _Match(self._traffic, self._ranking, setting, self._own_rivals).result()


class _Match:
    """Coding against its rivals, in one setting."""

    def __init__(self, traffic: Traffic, ranking: Ranking, setting: Setting, own_rivals: dict[str, OwnRival]) -> None:
        self._traffic = traffic
        self._ranking = ranking
        self._setting = setting
        self._windows = Windows(traffic, setting)
        self._caches = Caches(self._windows, traffic.sizes, setting.cache_bytes)
        self._rivals = Rivals(self._windows, self._caches, ranking)
        # The user's rivals come first, so that a fault in one of them is reported at once.
        own = self._rivals.own(own_rivals, setting.K)
        predicting = Predicting(traffic, self._windows, setting.cache_bytes)
        self._overhearing = self._rivals.predicting(predicting) | own
        self._left_out = tuple(name for name in PREDICTING if name not in self._overhearing)

    def result(self) -> ReplayResult:
        setting = self._setting
        outcomes = self._outcomes()
        coded, strategies = outcomes[setting.catalogue]
        sent = {name: played.sent for name, played in strategies.items()}
        belady = self._rivals.belady()
        measured = strategies | {"belady": belady}
        requests = len(self._traffic.items) - self._traffic.past
        busy = self._busy_hour()
        winner = _least_first(sent)[0]
        is_recommended = coded.saving.is_decisive and not any(result.failures for result, _ in outcomes.values())
        return ReplayResult(
            users=setting.K,
            window=None if setting.window is None else setting.window / MICROSECONDS,
            cache_bytes=setting.cache_bytes,
            catalogue=setting.catalogue,
            windows=len(self._windows.measured),
            sent_bytes={name: int(by_window.sum()) for name, by_window in sent.items()},
            winner=winner,
            margin=_margin(sent, coded.uses_xor),
            by_catalogue={catalogue: result for catalogue, (result, _) in outcomes.items()},
            conditions=conditions_of(self._traffic, self._ranking, self._windows, setting, self._rivals),
            recommended="coded" if is_recommended else _uncoded_to_use(sent),
            references={"belady": int(belady.sent.sum())},
            rules={name: rival.rule for name, rival in self._rivals.with_whole_items.items() if rival.rule},
            served_at_once={name: played.served / requests for name, played in measured.items()},
            p95_bits_per_second=_busy_rates(busy, measured, 0.95),
            peak_bits_per_second=_busy_rates(busy, measured, 1),
            left_out=self._left_out,
        )

    def _busy_hour(self) -> BusyHour | None:
        if self._traffic.times is None:
            return None
        busy = BusyHour(self._traffic.times, self._windows, self._setting.window)
        return busy if busy.intervals >= 2 else None  # the trace may fill only a small part of one

    def _outcomes(self) -> dict[Catalogue, tuple[CodedResult, dict[str, Rival]]]:
        """For each catalogue, the coded design, and the rivals that have the same knowledge."""
        outcomes = {}
        played: dict[object, tuple[Coded, Sent, Verified]] = {}
        for catalogue, (design, was_close) in self._designs().items():
            # The two catalogues often come to the same design, which is then played once.
            identity = (design.scheme, design.rule if isinstance(design, Adaptive) else design.tiers)
            if identity not in played:
                coded = Coded(design, self._windows, self._caches)
                if not self._fits(coded, catalogue):
                    continue
                sent = coded.sent()
                played[identity] = coded, sent, coded.verify(sent, self._setting.seed)
            outcomes[catalogue] = self._outcome(catalogue, was_close, *played[identity])
        return outcomes

    def _designs(self) -> dict[Catalogue, Choice]:
        ranking = self._ranking
        chooser = Chooser(Validation(self._traffic, ranking, self._windows, self._caches, self._setting))
        from_seen = chooser.best("seen")
        wider: Catalogue = "file" if self._setting.catalogue == "file" else "all"
        return {"seen": from_seen, wider: from_seen if ranking.seen == ranking.known else chooser.best(wider)}

    def _fits(self, coded: Coded, catalogue: Catalogue) -> bool:
        """Only tiers that were given can overfill a cache. That is an error for the catalogue that was asked for."""
        largest = coded.stored.largest_cache_bytes
        excess = largest - self._setting.cache_bytes
        if isinstance(coded.design, Adaptive) or excess <= 0:
            return True
        if catalogue != self._setting.catalogue:
            return False
        given = _with_tiers(coded.design.scheme, coded.design)
        raise InputError(
            f"{clip(given.expression)} puts {show_size(largest)} in a cache, which is "
            f"{show_size(excess)} more than --cache gives; without tiered(...), replay finds tiers that fit"
        )

    def _outcome(
        self, catalogue: Catalogue, was_close: bool, coded: Coded, sent: Sent, verified: Verified
    ) -> tuple[CodedResult, dict[str, Rival]]:
        rivals = self._rivals
        design = coded.design
        with_parts = {
            "partial": least([rivals.popular_and_a_part(catalogue), Rival(sent.without_xor, coded.served)]),
            "prefix": least([rivals.strictly_by_rank(catalogue), rivals.lacking(coded.lacked_with_equal_caches)]),
        }
        all_rivals = rivals.with_whole_items | with_parts | self._overhearing
        uncoded = {name: rival.sent for name, rival in all_rivals.items()}

        best = _least_first(uncoded)[0]
        saved_bytes = int(uncoded[best].sum() - sent.with_xor.sum())
        fill_bytes = coded.stored.fill_bytes
        rule = design.rule if isinstance(design, Adaptive) else None
        result = CodedResult(
            scheme=_with_tiers(resized(design.scheme, self._setting.K), design),
            largest_cache_bytes=coded.stored.largest_cache_bytes,
            sent_bytes=int(sent.with_xor.sum()),
            uncoded_bytes=int(sent.without_xor.sum()),
            saving=saving(sent.with_xor, uncoded[best], best),
            verified_windows=verified.windows,
            verified_in_full=verified.in_full,
            failures=verified.failures,
            design="adaptive" if rule else "fixed",
            policy=rule.policy if rule else None,
            private_share=float(rule.private_share) if rule else 0.0,
            column_scheme=_with_tiers(design.scheme, design),
            was_close=was_close,
            fill_bytes=fill_bytes,
            payback_windows=ceil_div(fill_bytes * len(sent.with_xor), saved_bytes) if saved_bytes > 0 else None,
        )
        return result, all_rivals | {"coded": Rival(sent.with_xor, coded.served)}


def _busy_rates(busy: BusyHour | None, strategies: dict[str, Rival], quantile: float) -> dict[str, float] | None:
    if busy is None:
        return None
    return {name: busy.bits_per_second(played.sent, quantile) for name, played in strategies.items()}


def _with_tiers(scheme: Scheme, design: Design) -> Scheme:
    if isinstance(design, Adaptive):
        return scheme
    return tiered(scheme, whole=design.tiers.whole, coded=design.tiers.coded)


def _least_first(sent: ByStrategy) -> list[str]:
    """The strategies by the bytes that they send. The sort is stable, so a tie goes to the simpler one."""
    return sorted(sent, key=lambda name: int(sent[name].sum()))


def _uncoded_to_use(sent: ByStrategy) -> str:
    """The one that sends least. An unusual cache must decisively beat each one that is usual or simpler."""
    names = [name for name in sent if name != "coded"]

    def is_worth_using(name: str) -> bool:
        simpler = names[: names.index(name)] + [other for other in names if not strategy(other).is_unusual]
        return not strategy(name).is_unusual or all(saving(sent[name], sent[one], one).is_decisive for one in simpler)

    return next(name for name in _least_first(sent) if name != "coded" and is_worth_using(name))


def _margin(sent: ByStrategy, uses_xor: bool) -> Saving:
    """The winner's saving against the next best. A strategy that only copies another is no rival to it."""
    winner, *others = _least_first(sent)
    if not uses_xor:
        others.remove("coded")  # it cannot be the winner, since the partial cache is simpler and sends no more
    distinct = [name for name in others if not np.array_equal(sent[name], sent[winner])]
    runner_up = (distinct or others)[0]
    return saving(sent[winner], sent[runner_up], runner_up)
