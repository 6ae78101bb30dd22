"""Every family side by side, for one number of users or for several."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from cachesim.errors import InputError
from cachesim.pda.array import PDA
from cachesim.planning.coded_rows import CODED_FAMILIES, check_comparable, coded_candidates
from cachesim.planning.comparison import (
    PLANNED,
    YOURS,
    Choice,
    Comparison,
    choice_costs,
    is_as_low,
    own_ratio,
    stands_for_family,
)
from cachesim.planning.family_rows import best_of_family, costs, resized_members
from cachesim.planning.planner.rivals import is_matched, planned_rivals
from cachesim.planning.pruned_loads import pruned_load
from cachesim.planning.topology_rows import MULTI_ACCESS_FAMILIES, Network, network_members, network_of
from cachesim.progress import track
from cachesim.running.faults import refuse_faults
from cachesim.schemes import registry
from cachesim.schemes.linear.scheme import LinearScheme
from cachesim.schemes.query import Query
from cachesim.schemes.scheme import Scheme, SchemeLike, any_scheme
from cachesim.theory.bounds import check_files, check_users
from cachesim.theory.frontier import pareto_optimal3
from cachesim.units import Ratio, clip, parse_ratio, plural, whole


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
        ratios = {count: own_ratio(own, count) for count in users}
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
            if not any(is_as_low(rival, mine) for rival in rivals):  # it may claim the lowest load, at any F
                rivals += sorted(search(max_F), key=lambda choice: choice.scheme.F)[:1]
        choices += rivals
    if prune:
        choices = _pruned(choices)
    found = Comparison(sorted(choices, key=lambda choice: (choice.scheme.K, choice_costs(choice))))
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
        best = set(pareto_optimal3([*choices, *coded], choice_costs))
        choices += [choice for choice in coded if choice in best or choice_costs(choice) in yours]

    listed = {(choice.family, choice_costs(choice)) for choice in choices}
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
        if is_as_low(choice, own) and stands_for_family(choice):
            by_family[choice.family].append(choice)
    return [min(choices, key=lambda one: (one.load, one.scheme.F, choice_costs(one))) for choices in by_family.values()]


def _not_matched(found: Sequence[Choice], listed: Sequence[Choice]) -> Iterator[Choice]:
    """Those that no single array of their family matches. For the family "plan", that of any family will do."""
    arrays = [one for one in listed if one.scheme.array_rows == one.scheme.F]
    for choice in found:
        if choice.family == PLANNED:
            peers = [one.scheme for one in (*arrays, *found) if one is not choice]
        else:
            peers = [one.scheme for one in arrays if one.family == choice.family and stands_for_family(one)]
        if not is_matched(choice.scheme.memory_ratio, choice.load, choice.scheme.F, peers):
            yield choice


def _pruned(choices: Sequence[Choice]) -> list[Choice]:
    pruned = []
    with track("pruning", len(choices), "scheme") as advance:
        for choice in choices:
            # With a file for each user, the worst demand leaves nothing to prune.
            load = pruned_load(choice.scheme, choice.N) if choice.N < choice.scheme.K else choice.scheme.load
            pruned.append(replace(choice, pruned_load=load))
            advance(1)
    return pruned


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
