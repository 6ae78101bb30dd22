"""Every family side by side, for one number of users or for several."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from cachesim.errors import InputError
from cachesim.notebook import Record, Tabular, record
from cachesim.pda.array import PDA
from cachesim.planning.coded_rows import CODED_FAMILIES, check_comparable, coded_candidates
from cachesim.planning.family_rows import Costs, best_of_family, costs, resized_members
from cachesim.planning.planner.rivals import is_matched, planned_rivals
from cachesim.planning.pruned_loads import pruned_load
from cachesim.planning.topology_rows import MULTI_ACCESS_FAMILIES, Network, network_members, network_of
from cachesim.progress import track
from cachesim.running.faults import refuse_faults
from cachesim.schemes import registry
from cachesim.schemes.linear.scheme import LinearScheme, OwnLinearScheme
from cachesim.schemes.query import Query
from cachesim.schemes.scheme import Scheme, SchemeLike, any_scheme
from cachesim.theory.bounds import Bounds, check_files, check_users
from cachesim.theory.frontier import pareto_optimal3
from cachesim.units import Ratio, clip, parse_ratio, plural, show_count, show_ratio, whole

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
        is_no_worse = _is_as_low(self, other) and self.scheme.F <= other.scheme.F
        return self.scheme.K == other.scheme.K and is_no_worse and _costs(self) != _costs(other)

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
                    equals[_costs(choice), choice.pruned_load is None].append(choice)
            judges = [choice for choices in equals.values() for choice in choices if choice not in bystanders]
            best = set(pareto_optimal3(map(_costs, judges), lambda shown: shown))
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
        return _own_ratio([choice.scheme for choice in self if choice.family == YOURS], K)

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
                if choice.scheme.K == K and choice.family != YOURS and _stands_for_family(choice):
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


def compare(
    K: int | Iterable[int],
    memory: Ratio | None = None,
    N: int | None = None,
    *,
    include: SchemeLike | str | Iterable[SchemeLike | str] = (),
    families: str | Iterable[str] | None = None,
    max_F: int | None = None,
    prune: bool = False,
) -> Comparison:
    """For each family, its schemes for K users that are Pareto-optimal in load and subpacketization F.

    Args:
        K: The number of users, or several numbers.
        memory: The ratio M/N. A family also shares memory between its members to reach it. None lists every ratio
            for one K. For several K, it takes the ratio of your own schemes.
        N: The number of files, for `distance` and `prune`. The default is K.
        include: Your own schemes, arrays or expressions. Each is listed as it is, at its own K and memory ratio, with
            the family "yours". A family's scheme with the same parameters is always listed too, and so is its best
            member that beats yours, which may have less memory or be restricted from a few more users. Unless
            `families` is given, so is the planner's best at no more memory and F, with the family "plan", if no family
            does as well. If your schemes have another topology, the rivals are the constructions for the same network.
        families: The names of the families to list. The default is all.
        max_F: Leave out the families' schemes that have more packets.
        prune: Give each row its worst-case load with pruning, where that is known. It differs only if N < K.

    >>> [choice.scheme.expression for choice in compare(8, "1/2", families=["scheme_b"])]
    ['scheme_b(g=1, m=4)', 'scheme_b(g=2, m=2)']
    """
    users = sorted({check_users(one) for one in _listed(K)})
    if not users:
        raise InputError("a comparison needs at least one number of users")
    files = {count: check_files(N, count) for count in users}
    max_F = None if max_F is None else whole(max_F, "the largest F", 1)
    own = _own_schemes(include, files)
    networks = _networks(own, users)
    if prune and own and own[0].topology:
        raise InputError(f"compare prunes only on the shared link, and not in this topology ({own[0].topology.name})")
    ratios = dict.fromkeys(users, None if memory is None else parse_ratio(memory))
    if memory is None and len(users) > 1:
        ratios = {count: _own_ratio(own, count) for count in users}
    names = _family_names(families)

    choices = [Choice(YOURS, scheme, files[scheme.K]) for scheme in own]
    for count in users:
        yours = [scheme for scheme in own if count == scheme.K]
        rivals = _rivals(networks[count], names, Query(count, max_F, near=ratios[count]), files[count], yours)
        if families is None and networks[count] == Network():
            planned = planned_rivals(yours, [choice.scheme for choice in rivals], ratios[count], max_F)
            rivals += [Choice(PLANNED, scheme, files[count]) for scheme in planned]
        coded = _coded_members(networks[count], names, count, files[count], max_F) if yours else []
        for scheme in yours:
            mine = Choice(YOURS, scheme, files[count])
            search = partial(_challengers, mine, networks[count], names, coded, with_copies=families is None)
            rivals += _not_matched(search(min(scheme.F, max_F or scheme.F)), rivals)
            if not any(_is_as_low(rival, mine) for rival in rivals):  # it may claim the lowest load, at any F
                rivals += sorted(search(max_F), key=lambda choice: choice.scheme.F)[:1]
        choices += rivals
    if prune:
        choices = _pruned(choices)
    found = Comparison(sorted(choices, key=lambda choice: (choice.scheme.K, _costs(choice))))
    found.users = tuple(users)
    found.memory = ratios[users[0]] if len({*ratios.values()}) == 1 else None
    found.max_F = max_F
    found.prune = prune
    return found


def _rivals(network: Network, names: Sequence[str], query: Query, N: int, own: Sequence[Scheme]) -> list[Choice]:
    """The best of each family for one K, and every member that has the parameters of an own scheme."""
    is_shared_link = network == Network()
    choices = []
    for name, members in network_members(network, names, query):
        choices += [Choice(name, scheme, N) for scheme in best_of_family(members, query, may_share=is_shared_link)]
    coded = [
        Choice(name, one, N)
        for name in CODED_FAMILIES
        if name in names and is_shared_link
        for one in coded_candidates(name, query.K, N, query.near, query.max_F)
    ]
    yours = {costs(scheme) for scheme in own}
    if coded:  # only those that are Pareto-optimal, and that no array equals
        best = set(pareto_optimal3([*choices, *coded], _costs))
        choices += [choice for choice in coded if choice in best or _costs(choice) in yours]

    listed = {(choice.family, _costs(choice)) for choice in choices}
    for wanted in sorted(yours):
        (_, memory), _, F = wanted
        for name, members in network_members(network, names, Query(query.K, F, near=memory)):
            if (name, wanted) not in listed:
                choices += [Choice(name, one, N) for one in members if one.F == F and costs(one) == wanted][:1]
    return choices


def _coded_members(network: Network, names: Sequence[str], K: int, N: int, max_F: int | None) -> list[Choice]:
    """The schemes with coded placement, at every memory ratio. Listing them builds many arrays."""
    listed = [name for name in CODED_FAMILIES if name in names and network == Network()]
    return [Choice(name, scheme, N) for name in listed for scheme in coded_candidates(name, K, N, None, max_F)]


def _challengers(
    own: Choice, network: Network, names: Sequence[str], coded: Sequence[Choice], max_F: int | None, with_copies: bool
) -> list[Choice]:
    """Each family's lowest load within `max_F`, if it has no more memory and no higher load than your scheme."""
    query = Query(own.scheme.K, max_F)
    restricted = partial(resized_members, own=own.scheme, copies=False)
    members = [*network_members(network, names, query), *network_members(network, names, query, restricted)]
    members += [(one.family, [one.scheme]) for one in coded if max_F is None or max_F >= one.scheme.F]
    if with_copies:
        copies = network_members(network, names, query, partial(restricted, copies=True))
        members += [(PLANNED, schemes) for _, schemes in copies]
    by_family = defaultdict(list)
    for choice in (Choice(name, scheme, own.N) for name, schemes in members for scheme in schemes):
        if _is_as_low(choice, own) and _stands_for_family(choice):
            by_family[choice.family].append(choice)
    return [min(choices, key=lambda one: (one.load, one.scheme.F, _costs(one))) for choices in by_family.values()]


def _not_matched(found: Sequence[Choice], listed: Sequence[Choice]) -> Iterator[Choice]:
    """Those that no single array of their family matches. For the family "plan", that of any family will do."""
    arrays = [one for one in listed if one.scheme.array_rows == one.scheme.F]
    for choice in found:
        if choice.family == PLANNED:
            peers = [one.scheme for one in (*arrays, *found) if one is not choice]
        else:
            peers = [one.scheme for one in arrays if one.family == choice.family and _stands_for_family(one)]
        if not is_matched(choice.scheme.memory_ratio, choice.load, choice.scheme.F, peers):
            yield choice


def _is_as_low(rival: Choice, own: Choice) -> bool:
    return rival.scheme.memory_ratio <= own.scheme.memory_ratio and rival.load <= own.load


def _pruned(choices: Sequence[Choice]) -> list[Choice]:
    pruned = []
    with track("pruning", len(choices), "scheme") as advance:
        for choice in choices:
            # With a file for each user, the worst demand leaves nothing to prune.
            load = pruned_load(choice.scheme, choice.N) if choice.N < choice.scheme.K else choice.scheme.load
            pruned.append(replace(choice, pruned_load=load))
            advance(1)
    return pruned


def _stands_for_family(choice: Choice) -> bool:
    """One group of `grouping` is `mn` itself, so it would only repeat that family."""
    return choice.is_from_family and not (choice.family == "grouping" and "(n=1," in choice.scheme.expression)


def _nearest(choices: Sequence[Choice], F: int | None) -> Choice:
    """The rule of `Comparison.nearest`, for one family's schemes that fit in the memory."""
    memory = max(choice.scheme.memory_ratio for choice in choices)
    at_ratio = [choice for choice in choices if choice.scheme.memory_ratio == memory]
    no_larger = [choice for choice in at_ratio if F is None or choice.scheme.F <= F]
    if no_larger:
        return min(no_larger, key=_costs)
    return min(at_ratio, key=lambda choice: (choice.scheme.F, choice.load))


def _own_ratio(own: Sequence[Scheme], K: int) -> Fraction:
    """The memory ratio of your schemes for K users. If there are none, it is that of all your schemes."""
    ratios = {scheme.memory_ratio for scheme in [scheme for scheme in own if scheme.K == K] or own}
    if len(ratios) != 1:
        reason = "your schemes have different ratios" if own else "there is no scheme of your own to take it from"
        raise InputError(f"the nearest rivals for K = {K} need one memory ratio, and {reason}; give it with --memory")
    return ratios.pop()


def _listed(K: Any) -> list[Any]:
    is_list = isinstance(K, Iterable) and not isinstance(K, str | bytes) and getattr(K, "ndim", 1) > 0
    return list(K) if is_list else [K]


def _own_schemes(include: Any, files: dict[int, int]) -> list[Scheme]:
    """`files` has N for each K of the comparison."""
    given = [include] if isinstance(include, str | Path | Scheme | PDA) else include
    schemes = [any_scheme(one) for one in given]
    for scheme in schemes:
        name = clip(scheme.expression)
        if scheme.K not in files:
            wanted = clip(" or ".join(map(str, files)))
            raise InputError(f"{name} has {plural(scheme.K, 'user')}, not {wanted}; `group` and `restrict` change that")
        if isinstance(scheme, LinearScheme):
            check_comparable(scheme, files[scheme.K])
        elif scheme.is_tiered or len({group.memory_ratio for group in scheme.cache_groups}) > 1:
            raise InputError(f"a comparison needs all users and files cached alike, which {name} has not")
        refuse_faults(scheme)
    return schemes


def _networks(own: Sequence[Scheme], users: Sequence[int]) -> dict[int, Network]:
    """The network for each K, which your schemes set."""
    networks: dict[int, Network] = {}
    for scheme in own:
        network = network_of(scheme)
        is_alike = _topology_name(scheme) == _topology_name(own[0])
        if not is_alike or networks.setdefault(scheme.K, network) != network:
            raise InputError(
                f"a comparison is for one network, but that of {clip(scheme.expression)} ({_topology_name(scheme)}) "
                "differs from that of an earlier scheme"
            )
    missing = [K for K in users if K not in networks]
    if missing and own and own[0].topology:
        raise InputError(f"your schemes set the network ({own[0].topology.name}), so give one for K = {missing[0]} too")
    return networks | dict.fromkeys(missing, Network())


def _topology_name(scheme: Scheme) -> str:
    return scheme.topology.name if scheme.topology else "shared link"


def _family_names(names: str | Iterable[str] | None) -> list[str]:
    known = [*registry.families(), *CODED_FAMILIES, *MULTI_ACCESS_FAMILIES]
    if names is None:
        return known
    wanted = [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names)
    for name in wanted:
        if name not in known:
            raise InputError(f"unknown family {clip(str(name))!r}; the families are {', '.join(sorted(known))}")
    return wanted


def _costs(choice: Choice) -> Costs:
    return costs(choice.scheme, choice.load)


def _parameters(scheme: Scheme) -> tuple[int, Costs]:
    return scheme.K, costs(scheme)
