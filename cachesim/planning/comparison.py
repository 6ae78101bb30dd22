"""The result of a comparison: its rows, and the ways to choose among them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from cachesim.errors import InputError
from cachesim.notebook import Record, Tabular, record
from cachesim.planning.family_rows import Costs, costs
from cachesim.schemes.linear.scheme import OwnLinearScheme
from cachesim.schemes.scheme import Scheme
from cachesim.theory.bounds import Bounds
from cachesim.theory.frontier import pareto_optimal3
from cachesim.units import clip, plural, show_count, show_ratio

YOURS = "yours"
"""The family of the schemes that were given with `include`."""
PLANNED = "plan"
"""The family of the rivals that the planner finds for them."""


@dataclass(frozen=True, repr=False)
class Choice(Tabular):
    """A row of a comparison."""

    family: str
    scheme: Scheme
    N: int
    pruned_load: Fraction | None = None
    """The worst-case load with pruning, if that was asked for and is known."""

    @property
    def load(self) -> Fraction:
        """The load that the row shows: `pruned_load` if there is one, and else the load without pruning."""
        return self.scheme.load if self.pruned_load is None else self.pruned_load

    @property
    def distance(self) -> Fraction | None:
        """The load over the optimum under uncoded placement, for the worst demand.

        That optimum is for the shared link, and with N < K it assumes pruning. Any other load has no distance.
        """
        scheme = self.scheme
        if scheme.topology or (self.N < scheme.K and self.pruned_load is None):
            return None
        optimum = Bounds(scheme.K, self.N, scheme.memory_ratio).uncoded_worst
        return self.load / optimum if optimum else Fraction(1)

    @property
    def has_coded_placement(self) -> bool:
        """Whether some cache holds more than plain packets. Such a scheme may have a `distance` below 1."""
        scheme = self.scheme
        if not isinstance(scheme, OwnLinearScheme):
            return scheme.is_linear
        return scheme.code().has_keys or any((cache.sizes > 1).any() for cache in scheme.code().caches)

    @property
    def is_from_family(self) -> bool:
        """False if the family only shares memory between caching nothing and caching everything, as any can."""
        return self.family in (YOURS, PLANNED) or f"{self.family}(" in self.scheme.expression

    def beats(self, other: "Choice") -> bool:
        """Whether it has the same K, is no worse in memory, load and F, and is better in one of them."""
        is_no_worse = is_as_low(self, other) and self.scheme.F <= other.scheme.F
        return self.scheme.K == other.scheme.K and is_no_worse and choice_costs(self) != choice_costs(other)

    def records(self) -> list[Record]:
        """The row as one dict of numbers and text."""
        scheme = self.scheme
        row = record(
            scheme=scheme.expression,
            family=self.family,
            K=scheme.K,
            memory_ratio=scheme.memory_ratio,
            load=self.load,
            gain=scheme.gain,
            log2_F=math.log2(scheme.F),
            distance=self.distance,
            log2_equal_F=math.log2(scheme.array_rows),
            coded_placement=self.has_coded_placement,
            pruned=self.pruned_load is not None,
            name=scheme.name,
            built=not scheme.is_claimed,
        )
        return [row]

    def __repr__(self) -> str:
        scheme = self.scheme
        return f"<Choice {clip(scheme.expression)}: load {show_ratio(self.load)}, F={show_count(scheme.F)}>"


class Comparison(Tabular, list[Choice]):
    """A list of `Choice`, by K, then by memory ratio, and then best first."""

    memory: Fraction | None = None
    """None if every ratio is listed, or if each K has the ratio of your scheme and these ratios differ."""
    max_F: int | None = None
    prune: bool = False

    @cached_property
    def users(self) -> tuple[int, ...]:
        """The values of K, in rising order."""
        return tuple(sorted({choice.scheme.K for choice in self}))

    @property
    def topology(self) -> str | None:
        """The name of the network. None for the shared link."""
        return next((choice.scheme.topology.name for choice in self if choice.scheme.topology), None)

    def records(self) -> list[Record]:
        """One dict of numbers and text for each row."""
        return [row for choice in self for row in choice.records()]

    def same_as_yours(self) -> list[Choice]:
        """The families' schemes that have the K, memory ratio, load and F of one of your own."""
        own = {_parameters(choice.scheme) for choice in self if choice.family == YOURS}
        return [choice for choice in self if choice.family != YOURS and _parameters(choice.scheme) in own]

    def unbeaten(self) -> list[list[Choice]]:
        """For each K, the Pareto-optimal schemes in memory, load and F. Equal ones share a list.

        Each of your own schemes, and each scheme that equals one of them, always has a list of its own.
        Another topology has few constructions, so there they stay even if your scheme beats them.
        """
        alone = {*self.same_as_yours(), *(choice for choice in self if choice.family == YOURS)}
        bystanders = {choice for choice in self if choice.family == YOURS and choice.scheme.topology}
        rows = []
        for K in self.users:
            equals = defaultdict(list)
            for choice in self:
                if choice.scheme.K == K:
                    equals[choice_costs(choice), choice.pruned_load is None].append(choice)
            judges = [choice for choices in equals.values() for choice in choices if choice not in bystanders]
            best = set(pareto_optimal3(map(choice_costs, judges), lambda shown: shown))
            # A load that could not be pruned is beaten only by another load without pruning.
            unpruned = (costs(choice.scheme) for choice in judges)
            best_unpruned = set(pareto_optimal3(unpruned, lambda shown: shown)) if self.prune else best
            for (shown, is_unpruned), choices in equals.items():
                rows += [[choice] for choice in choices if choice in alone]
                others = [choice for choice in choices if choice not in alone]
                if others and shown in (best_unpruned if is_unpruned else best):
                    rows.append(sorted(others, key=lambda choice: len(choice.scheme.expression)))
        return rows

    def memory_at(self, K: int) -> Fraction:
        """The memory ratio at which the nearest rivals for K users are chosen."""
        if self.memory is not None:
            return self.memory
        return own_ratio([choice.scheme for choice in self if choice.family == YOURS], K)

    def nearest(self) -> list[Choice]:
        """Your own schemes, and for each K the nearest rival from each family.

        A rival has the memory ratio of the comparison, or else the nearest one below it. Of a family's schemes at
        that ratio, it has the lowest load with no larger F than yours. If all have a larger F, it has the smallest.
        If you have no scheme for that K, it has the lowest load. But a scheme that beats yours always comes first.
        """
        own = [choice.scheme for choice in self if choice.family == YOURS]
        chosen = {choice for choice in self if choice.family == YOURS}
        for K in self.users:
            memory = self.memory_at(K)
            yours = [scheme for scheme in own if scheme.K == K]
            at_ratio = [scheme for scheme in yours if scheme.memory_ratio == memory]
            F = min((scheme.F for scheme in at_ratio or yours), default=None)
            by_family = defaultdict(list)
            for choice in self:
                if choice.scheme.K == K and choice.family != YOURS and stands_for_family(choice):
                    by_family[choice.family].append(choice)
            targets = [choice for choice in self if choice.family == YOURS and choice.scheme in (at_ratio or yours)]
            for choices in by_family.values():
                winners = [choice for choice in choices if any(map(choice.beats, targets))]
                if fitting := winners or [choice for choice in choices if choice.scheme.memory_ratio <= memory]:
                    chosen.add(_nearest(fitting, F))
        return [choice for choice in self if choice in chosen]

    def __repr__(self) -> str:
        families = len({choice.family for choice in self})
        return f"<Comparison: {plural(len(self), 'scheme')} of {families} {'family' if families == 1 else 'families'}>"


def choice_costs(choice: Choice) -> Costs:
    return costs(choice.scheme, choice.load)


def is_as_low(rival: Choice, own: Choice) -> bool:
    return rival.scheme.memory_ratio <= own.scheme.memory_ratio and rival.load <= own.load


def stands_for_family(choice: Choice) -> bool:
    """One group of `grouping` is `mn` itself, so it would only repeat that family."""
    return choice.is_from_family and not (choice.family == "grouping" and "(n=1," in choice.scheme.expression)


def own_ratio(own: Sequence[Scheme], K: int) -> Fraction:
    """The memory ratio of your schemes for K users. If there are none, it is that of all your schemes."""
    ratios = {scheme.memory_ratio for scheme in [scheme for scheme in own if scheme.K == K] or own}
    if len(ratios) != 1:
        reason = "your schemes have different ratios" if own else "there is no scheme of your own to take it from"
        raise InputError(f"the nearest rivals for K = {K} need one memory ratio, and {reason}; give it with --memory")
    return ratios.pop()


def _nearest(choices: Sequence[Choice], F: int | None) -> Choice:
    """The rule of `Comparison.nearest`, for one family's schemes that fit in the memory."""
    memory = max(choice.scheme.memory_ratio for choice in choices)
    at_ratio = [choice for choice in choices if choice.scheme.memory_ratio == memory]
    no_larger = [choice for choice in at_ratio if F is None or choice.scheme.F <= F]
    if no_larger:
        return min(no_larger, key=choice_costs)
    return min(at_ratio, key=lambda choice: (choice.scheme.F, choice.load))


def _parameters(scheme: Scheme) -> tuple[int, Costs]:
    return scheme.K, costs(scheme)
