"""A scheme: exact parameters at once, and its array on first use."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, partial
from itertools import groupby
from typing import Any, NamedTuple, Unpack

from cachesim.errors import InputError, LimitError
from cachesim.indexing import Ints
from cachesim.limits import BYTES_PER_CELL, check_cells, check_memory
from cachesim.pda.array import PDA
from cachesim.schemes.recipe import Facts, Recipe
from cachesim.units import clip, exact, show_count

MAX_LISTED = 1 << 20
"""The most users, or groups of users, that a scheme with unequal caches will list."""


class Group(NamedTuple):
    """Consecutive users with equal caches."""

    users: int
    Z: int
    memory_ratio: Fraction


class Call(NamedTuple):
    """How a scheme was asked for. It is the scheme's name, its identity and its pickle."""

    function: Callable[..., "Scheme"]
    args: tuple[Any, ...]
    keywords: tuple[tuple[str, Any], ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Scheme:
    """A coded caching scheme. Families and operators make them; nothing is built until `pda` is used.

    >>> from cachesim import mn
    >>> scheme = mn(K=4, t=2)
    >>> scheme.F, scheme.load, scheme.gain
    (6, Fraction(2, 3), Fraction(3, 1))
    """

    F: int
    S: int
    load: Fraction
    groups: tuple[Group, ...]
    _recipe: Recipe
    _call: Call | None = field(default=None)

    @property
    def K(self) -> int:
        return sum(group.users for group in self.groups)

    @property
    def Z(self) -> int | tuple[int, ...]:
        """Packets cached of each file, or one count a user if they differ."""
        if len({group.Z for group in self.groups}) == 1:
            return self.groups[0].Z
        check_listed(self.K)
        return tuple(group.Z for group in self.groups for _ in range(group.users))

    @property
    def memory_ratio(self) -> Fraction:
        """M/N; the mean over users if caches differ (see `groups`)."""
        if len(self.groups) == 1:
            return self.groups[0].memory_ratio
        return sum((group.users * group.memory_ratio for group in self.groups), Fraction()) / self.K

    @property
    def gain(self) -> Fraction | None:
        """K(1 - M/N) over the load; None if nothing is ever sent."""
        return self.K * (1 - self.memory_ratio) / self.load if self.load else None

    @property
    def expression(self) -> str:
        """The scheme as the command line spells it."""
        return spell(self, lambda pda: repr(pda.source) if pda.source else repr(pda))

    @cached_property
    def pda(self) -> PDA:
        """The array. For `share` and `apart`, the one array of equal packets that does the same."""
        if given := given_array(self):
            return given
        recipe, name = self._recipe, clip(self.expression)
        rows = recipe.rows or self.F
        check_cells(rows, self.K, name)
        check_memory(rows * self.K * recipe.facts.get("bytes_per_cell", BYTES_PER_CELL), f"building {name}")
        pda = PDA._proven(recipe.build())
        if (rows, self.K, self.load) != (pda.F, pda.K, pda.load):
            raise AssertionError(f"{name} was built as {pda!r}, against its own formulas")
        return pda

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}={show_count(getattr(self, name))}" for name in "KFS")
        return f"<Scheme {self.expression}: {sizes}>"

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Scheme) and bool(self._call) and self._call == other._call)

    def __hash__(self) -> int:
        return hash(self._call)

    def __reduce__(self) -> tuple[Any, ...]:
        assert self._call
        return partial(self._call.function, **dict(self._call.keywords)), self._call.args


SchemeLike = Scheme | PDA


def plain(K: int, F: int, Z: int, S: int, build: Callable[[], Ints], **facts: Unpack[Facts]) -> Scheme:
    """The scheme of a (K, F, Z, S) array, which `build` returns."""
    return Scheme(F, S, Fraction(S, F), (Group(K, Z, Fraction(Z, F)),), Recipe(build, facts))


def as_scheme(given: SchemeLike) -> Scheme:
    if isinstance(given, Scheme):
        return given
    if not isinstance(given, PDA):
        raise InputError(f"expected a scheme or a PDA, got {clip(repr(given))}")
    runs = ((sum(1 for _ in run), Z) for Z, run in groupby(given.stars.tolist()))
    groups = tuple(Group(users, Z, Fraction(Z, given.F)) for users, Z in runs)
    return Scheme(given.F, given.S, given.load, groups, Recipe(lambda: given.array, {}), Call(as_scheme, (given,)))


def given_array(scheme: Scheme) -> PDA | None:
    """The PDA, if that is all the scheme is."""
    return scheme._call.args[0] if scheme._call and scheme._call.function is as_scheme else None


def joined(groups: Iterable[Group], times: int = 1) -> tuple[Group, ...]:
    """These groups, `times` over, with equal neighbours merged."""
    runs = groupby(groups, key=lambda group: group[1:])
    merged = [Group(sum(group.users for group in run), *cache) for cache, run in runs]
    if len(merged) == 1:
        return (merged[0]._replace(users=merged[0].users * times),)
    check_listed(len(merged) * times)
    return tuple(merged) if times == 1 else joined(merged * times)


def check_listed(count: int) -> None:
    if count > MAX_LISTED:
        raise LimitError(f"unequal caches are listed for at most {MAX_LISTED} users, got {show_count(count)}")


def spell(value: Any, array_name: Callable[[PDA], str]) -> str:
    """A scheme or an argument as an expression. `array_name` spells the arrays that it was made from."""
    if isinstance(value, PDA):
        return array_name(value)
    if isinstance(value, Fraction):
        return f"'{exact(value)}'"
    if not isinstance(value, Scheme):
        return exact(value) if isinstance(value, int) else repr(value)
    if given := given_array(value):
        return array_name(given)
    if not value._call:
        return "scheme"
    function, args, keywords = value._call
    words = [spell(arg, array_name) for arg in args]
    words += [f"{name}={spell(arg, array_name)}" for name, arg in keywords]
    return f"{function.__name__}({', '.join(words)})"
