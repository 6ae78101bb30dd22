"""With K users, this much cache and files of this size: the lowest load that can really be run."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from cachesim.analysis.bounds import check_users
from cachesim.analysis.frontier import unbeaten
from cachesim.analysis.planner.bases import UserGroup, mixed_products
from cachesim.analysis.planner.candidates import describe
from cachesim.analysis.planner.options import Budget, Option
from cachesim.analysis.planner.search import Search, best_first
from cachesim.errors import InputError, LimitError
from cachesim.schemes.operators.apart import apart
from cachesim.schemes.scheme import Scheme
from cachesim.units import Ratio, parse_ratio, parse_size, show_size, whole

LARGER_FILES = (4, 16)
LARGER_CACHES = (Fraction(1, 20), Fraction(1, 10))
MAX_GROUPS = 8


@dataclass(frozen=True)
class Plan:
    """The best that was found. Nothing is claimed about schemes outside `searched`."""

    rows: tuple[Scheme, ...]
    """The winner, then runners-up: each has a higher load and a smaller F than the one before."""
    larger_files: tuple[tuple[int, Scheme], ...]
    """(file size, the winner for it)"""
    larger_caches: tuple[tuple[Fraction, Scheme], ...]
    """(how much is added to every memory ratio, the winner then)"""
    strategies: tuple[tuple[str, Scheme | None], ...]
    """For groups with unequal caches, the best of each way to serve them."""
    searched: str

    @property
    def best(self) -> Scheme:
        return self.rows[0]


def plan(
    K: int | None = None,
    memory: Ratio | None = None,
    *,
    file_size: int | str,
    min_packet: int | str = 1024,
    groups: Sequence[tuple[int, Ratio]] = (),
) -> Plan:
    """The lowest load whose caches fit `memory`, with packets of at least `min_packet`, within the limits.

    For unequal caches, give `groups` of (users, memory) in place of K and `memory`.

    >>> plan(K=8, memory="1/2", file_size="16KiB").best.load
    Fraction(1, 1)
    """
    wanted = _user_groups(K, memory, groups)
    size, smallest = parse_size(file_size, "the file size"), parse_size(min_packet, "the smallest packet")
    if not 1 <= smallest <= size:
        raise InputError(
            f"the smallest packet (--min-packet) must be from 1 B to the file size, {show_size(size)}, "
            f"got {show_size(smallest)}"
        )
    budget, total = Budget.of(Fraction(size, smallest)), sum(users for users, _ in wanted)
    if budget.cells < total:
        raise LimitError(f"no array for {total} users is within the limit of {budget.cells} cells (--max-cells)")
    widest = budget._replace(packets=budget.packets * max(LARGER_FILES))
    searches = [Search(total, min(ratio for _, ratio in wanted), widest)]
    searches += [Search(users, ratio, widest) for users, ratio in wanted if len(wanted) > 1]

    def ways(budget: Budget, extra: Fraction = Fraction(0)) -> dict[str, list[Option]]:
        caches = [(users, min(Fraction(1), ratio + extra)) for users, ratio in wanted]
        found = {"all as the smallest cache": searches[0].frontier(min(ratio for _, ratio in caches), budget)}
        if len(caches) > 1:
            own = [search.frontier(ratio, budget) for search, (_, ratio) in zip(searches[1:], caches, strict=True)]
            found |= {
                "served apart": _apart(own, budget),
                "a mixed product": best_first(mixed_products(caches, budget)),
            }
        return found

    def winner(found: dict[str, list[Option]]) -> Scheme:
        return _ranked([option for options in found.values() for option in options[:1]])[0]

    now = ways(budget)
    return Plan(
        rows=tuple(_ranked(best_first([option for options in now.values() for option in options]))),
        larger_files=tuple((size * n, winner(ways(budget._replace(packets=budget.packets * n)))) for n in LARGER_FILES),
        larger_caches=tuple((extra, winner(ways(budget, extra))) for extra in LARGER_CACHES),
        strategies=tuple((name, options[0].make() if options else None) for name, options in now.items() if wanted[1:]),
        searched=(
            f"{sum(search.tried for search in searches)} arrays ({describe(total)}), memory sharing between any "
            f"two, and mixed products of small bases; at most {budget.cells} cells"
        ),
    )


def _user_groups(K: int | None, memory: Ratio | None, groups: Sequence[tuple[int, Ratio]]) -> list[UserGroup]:
    if K is not None and memory is not None and not groups:
        groups = [(K, memory)]
    elif K is not None or memory is not None or not groups:
        raise InputError("a plan needs either users and memory (--users, --memory), or groups (--group 8:1/2)")
    if len(groups) > MAX_GROUPS:
        raise LimitError(f"a plan may have {MAX_GROUPS} groups, got {len(groups)}")
    wanted = [(whole(users, "the number of users", 1), parse_ratio(ratio)) for users, ratio in groups]
    check_users(sum(users for users, _ in wanted))
    return wanted


def _ranked(options: list[Option]) -> list[Scheme]:
    """The schemes themselves, ordered by their exact loads."""
    return unbeaten((option.make() for option in options), lambda scheme: (scheme.load, scheme.F))


def _apart(frontiers: list[list[Option]], budget: Budget) -> list[Option]:
    """For each F, every group's best within it."""
    options = []
    for F in {option.F for frontier in frontiers for option in frontier}:
        chosen = [next(option for option in frontier if option.F <= F) for frontier in frontiers]
        load, cells = sum(option.load for option in chosen), sum(option.cells for option in chosen)
        if cells <= budget.cells:
            options.append(
                Option(load, F, max(option.memory for option in chosen), cells, partial(_make_apart, chosen))
            )
    return best_first(options)


def _make_apart(chosen: list[Option]) -> Scheme:
    return apart(*(option.make() for option in chosen))
