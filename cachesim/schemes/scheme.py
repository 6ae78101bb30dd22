"""A scheme: exact parameters at once, and its array on first use."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial, singledispatch
from itertools import groupby
from typing import Any, ClassVar, NamedTuple, NoReturn, Unpack

import numpy as np

from cachesim.errors import InputError, LimitError
from cachesim.indexing import Ints
from cachesim.limits import BYTES_PER_CELL, check_cells, check_memory, current
from cachesim.pda.antennas import ExtendedPDA
from cachesim.pda.array import PDA
from cachesim.pda.cells import Cells, StoredCells
from cachesim.pda.labelled import LabelledArray
from cachesim.pda.slots import find_spans
from cachesim.schemes.shortcuts import Shortcuts
from cachesim.schemes.topology import Group as Group, Topology
from cachesim.units import clip, exact, show_count

MAX_LISTED = 1 << 20
"""The most users, or groups of users, that a scheme with unequal caches will list."""
MAX_COUNTED_CELLS = 1 << 22


class Part(NamedTuple):
    """`scheme` serves the users from `first_user` on, on the share `start` to `stop` of every file."""

    scheme: "Scheme"
    start: Fraction
    stop: Fraction
    first_user: int


class Tiers(NamedTuple):
    """The first `whole` files are cached entirely, the next `coded` go through the arrays, and the rest uncoded."""

    whole: int = 0
    coded: int | None = None
    """None for all the rest."""

    def files(self, N: int) -> tuple[range, range, range]:
        """The whole, the coded and the uncoded files of a library of N."""
        first_coded = min(self.whole, N)
        first_uncoded = N if self.coded is None else min(first_coded + self.coded, N)
        return range(first_coded), range(first_coded, first_uncoded), range(first_uncoded, N)


ALL_CODED = Tiers()


class Construction(NamedTuple):
    """How a scheme's array is built, and what is known of it beforehand."""

    build: Callable[[], Ints | LabelledArray]
    shortcuts: Shortcuts
    parts: tuple[Part, ...] = ()
    """For a scheme that runs several arrays."""
    rows: int | None = None
    """Rows of the array that `build` returns, if not F."""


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
    construction: Construction
    call: Call | None = None
    tiers: Tiers = ALL_CODED
    topology: Topology | None = None
    """None for the shared link. Otherwise `pda` is the delivery array, and `groups` says what each user can read."""
    is_linear: ClassVar[bool] = False
    """Whether its caches and slots hold combinations, so that it has no array."""

    @cached_property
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
        """M/N of one cache; the mean if caches differ (see `groups`)."""
        return _mean_ratio(self.cache_groups)

    @property
    def readable_ratio(self) -> Fraction:
        """The share of the library that the mean user can read. It is M/N if each user has a cache of its own."""
        return _mean_ratio(self.groups)

    @property
    def gain(self) -> Fraction | None:
        """K(1 - `readable_ratio`) over the load; None if nothing is ever sent."""
        return self.K * (1 - self.readable_ratio) / self.load if self.load else None

    @property
    def expression(self) -> str:
        """The scheme as the command line spells it."""
        return spell(self, lambda pda: quoted(pda.source) if pda.source else repr(pda))

    @property
    def name(self) -> str | None:
        """What `named` gave it."""
        return dict(self.call.keywords)["name"] if self.call and self.call.function.__name__ == "named" else None

    @cached_property
    def pda(self) -> PDA:
        """The array. For `share` and `apart`, the one array of equal packets that does the same."""
        if self.given_array:
            return self.given_array
        name = clip(self.expression)
        if self.is_claimed:
            refuse_claimed(name)
        rows = self.array_rows
        check_cells(rows, self.K, name)
        check_memory(rows * self.K * self.shortcuts.get("bytes_per_cell", BYTES_PER_CELL), f"building {name}")
        kind = ExtendedPDA if self.antennas > 1 else PDA
        pda = kind.unchecked(self.construction.build())
        if (rows, self.K, self.load) != (pda.F, pda.K, pda.load):
            raise AssertionError(f"{name} was built as {pda!r}, against its own formulas")
        return pda

    # What follows is for the rest of the package, and is not public.

    def named(self, call: Call, tiers: Tiers = ALL_CODED) -> "Scheme":
        """The same scheme, as this call made it."""
        return Scheme(self.F, self.S, self.load, self.groups, self.construction, call, tiers, self.topology)

    @property
    def shortcuts(self) -> Shortcuts:
        return self.construction.shortcuts

    @property
    def cache_groups(self) -> tuple[Group, ...]:
        """The sizes of the caches. They are those of `groups`, unless the caches stand apart from the users."""
        return (self.topology and self.topology.caches) or self.groups

    @property
    def usual_files(self) -> int:
        """How many files a random library has, unless the user says."""
        return self.K

    @property
    def antennas(self) -> int:
        return self.topology.antennas if self.topology else 1

    @property
    def given_array(self) -> PDA | None:
        """The PDA, if that is all the scheme is."""
        return self.call.args[0] if self.call and self.call.function is as_scheme else None

    @property
    def parts(self) -> tuple[Part, ...]:
        """The arrays that the scheme runs: one, unless it comes from `share` or `apart`."""
        return self.construction.parts or (Part(self, Fraction(0), Fraction(1), 0),)

    def ingredients(self) -> Iterator["Scheme"]:
        """This scheme, and all those in its expression."""
        yield self
        for argument in self.call.args if self.call else ():
            if isinstance(argument, Scheme):
                yield from argument.ingredients()

    @cached_property
    def is_claimed(self) -> bool:
        """Whether it comes from `claimed`, so that it has no array and nothing has shown that it exists."""
        return any(one.call and one.call.function.__name__ == "claimed" for one in self.ingredients())

    @property
    def is_tiered(self) -> bool:
        return self.tiers != ALL_CODED

    @property
    def has_equal_caches(self) -> bool:
        return len({group.memory_ratio for group in self.groups}) == 1

    @property
    def array_rows(self) -> int:
        """The rows of `pda`. A file whose length is a multiple of this has packets with no remainder."""
        return self.construction.rows or self.F

    @cached_property
    def cell_count(self) -> int:
        """The cells in all the arrays that the scheme runs."""
        return sum(part.scheme.F * part.scheme.K for part in self.parts)

    def library_share(self, N: int) -> Fraction:
        """M/N of the mean cache in a library of N equal files, with the tiers taken into account."""
        whole, coded, _ = self.tiers.files(N)
        return (len(whole) + len(coded) * self.memory_ratio) / N

    def smallest_packet(self, file_size: int) -> int:
        """The whole bytes that each packet of the finest part has, on average."""
        return min((part.stop - part.start) * file_size // part.scheme.F for part in self.parts)

    def kept_slots(self, K: int) -> int | None:
        """How many labels the first K users hold. None if no formula says, and the array is too large to count."""
        if (self.shortcuts.get("regular") or 1) > self.K - K:  # a label goes only when all its users go
            return self.S
        if K == 1 and not self.construction.parts:
            return self.F - self.groups[0].Z
        kept = self.shortcuts["kept"](K) if "kept" in self.shortcuts else None
        if kept is None and self.is_countable:
            held = np.zeros(self.S + 1, np.bool_)
            held[self.pda.array[:, :K]] = True
            return int(np.count_nonzero(held[1:]))
        return kept

    @cached_property
    def label_spans(self) -> Ints:
        """Two rows: the first and the last user who holds each label, for the labels in any order.

        The planner asks this of many large arrays, so the array is built in a copy of the scheme, and is not kept.
        """
        if "spans" in self.shortcuts:
            return self.shortcuts["spans"]()
        return find_spans(replace(self).pda.array, self.S)

    @property
    def is_countable(self) -> bool:
        """Whether this is one array, and so small that it is built whenever no formula answers a question."""
        return not self.construction.parts and min(MAX_COUNTED_CELLS, current().max_cells) >= self.K * self.F

    def cells(self) -> Cells:
        """A reader of single cells, which builds the array only if no formula gives them."""
        return self.shortcuts["cells"]() if "cells" in self.shortcuts else StoredCells(self.pda)

    def check_runnable(self) -> None:
        """Refuse a scheme that is too large to run, before any of it is built."""
        if self.is_claimed:
            refuse_claimed(clip(self.expression))
        cells = self.cell_count
        if cells <= current().max_cells and BYTES_PER_CELL * cells <= current().max_memory:
            return  # without the work of spelling its name
        name = clip(self.expression)
        for part in self.parts:
            check_cells(part.scheme.F, part.scheme.K, name)
        check_memory(BYTES_PER_CELL * cells, name)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}={show_count(getattr(self, name))}" for name in "KFS")
        return f"<Scheme {self.expression}: {sizes}>"

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Scheme) and bool(self.call) and self.call == other.call)

    def __hash__(self) -> int:
        return hash(self.call)

    def __reduce__(self) -> tuple[Any, ...]:
        assert self.call
        return partial(self.call.function, **dict(self.call.keywords)), self.call.args


SchemeLike = Scheme | PDA | str | os.PathLike[str]


def _mean_ratio(groups: tuple[Group, ...]) -> Fraction:
    if len(groups) == 1:
        return groups[0].memory_ratio
    total = sum((group.users * group.memory_ratio for group in groups), Fraction())
    return total / sum(group.users for group in groups)


def plain(K: int, F: int, Z: int, S: int, build: Callable[[], Ints], **shortcuts: Unpack[Shortcuts]) -> Scheme:
    """The scheme of a (K, F, Z, S) array, which `build` returns."""
    return Scheme(F, S, Fraction(S, F), (Group(K, Z, Fraction(Z, F)),), Construction(build, shortcuts))


def as_scheme(given: SchemeLike) -> Scheme:
    """What a caller gave for a scheme on the shared link. Code that supports other topologies uses `any_scheme`."""
    scheme = given if isinstance(given, Scheme) else any_scheme(given)
    if scheme.is_linear:
        refuse_linear(scheme.expression)
    if scheme.topology:
        raise InputError(
            f"this works only on the shared link, but {clip(scheme.expression)} has another topology "
            f"({scheme.topology.name}); info, build, check, run, simulate and compare support it"
        )
    return scheme


def refuse_linear(name: str) -> NoReturn:
    raise InputError(
        f"this needs an array, but {clip(name)} is a linear scheme; info, check, run, simulate and compare support it, "
        "and so do place, Server and decode in Python"
    )


def refuse_claimed(name: str) -> NoReturn:
    raise InputError(f"this needs an array, but {name} is known only by its parameters; info and compare support it")


@singledispatch
def any_scheme(given: object) -> Scheme:
    """`as_scheme`, in any topology. An expression may name a file, so `formats.source` registers text and paths."""
    if isinstance(given, Scheme):
        return given
    if isinstance(given, ExtendedPDA):
        raise InputError("this array is for a server with several antennas; give its scheme, or say antennas=L")
    if not isinstance(given, PDA):
        message = f"expected a scheme or a PDA, or an expression or a path for one, got {clip(repr(given))}"
        if isinstance(given, list) or hasattr(given, "__array__"):
            message += "; PDA(rows) makes one from rows"
        raise InputError(message)
    runs = ((sum(1 for _ in run), Z) for Z, run in groupby(given.stars.tolist()))
    groups = tuple(Group(users, Z, Fraction(Z, given.F)) for users, Z in runs)
    return Scheme(
        given.F, given.S, given.load, groups, Construction(lambda: given.array, {}), Call(as_scheme, (given,))
    )


def single_array(given: SchemeLike, operator: str) -> Scheme:
    """`as_scheme`, for an operator that cannot take a scheme of several arrays."""
    scheme = as_scheme(given)
    if scheme.construction.parts:
        raise InputError(f"{operator} needs one array, but {clip(scheme.expression)} runs several; apply it to each")
    return scheme


def joined(groups: Iterable[Group], times: int = 1) -> tuple[Group, ...]:
    """These groups, `times` over, with equal neighbours merged."""
    merged: list[Group] = []
    for group in groups:
        if merged and merged[-1][1:] == group[1:]:
            merged[-1] = group._replace(users=merged[-1].users + group.users)
        else:
            merged.append(group)
    if len(merged) == 1:
        return (merged[0]._replace(users=merged[0].users * times),)
    check_listed(len(merged) * times)
    return tuple(merged) if times == 1 else joined(merged * times)


def check_listed(count: int) -> None:
    if count > MAX_LISTED:
        raise LimitError(
            f"unequal caches and separate arrays are listed for at most {MAX_LISTED} users, got {show_count(count)}"
        )


def quoted(path: str) -> str:
    """A path in quotes. Expressions have no escapes for unusual characters, so those are written as they are."""
    return repr(path) if path.isprintable() else "'" + path.replace("\\", "\\\\").replace("'", "\\'") + "'"


def spell(value: Any, array_name: Callable[[PDA], str]) -> str:
    """A scheme or an argument as an expression. `array_name` spells the arrays that it was made from."""
    if isinstance(value, PDA):
        return array_name(value)
    if isinstance(value, Fraction):
        return f"'{exact(value)}'"
    if not isinstance(value, Scheme):
        return exact(value) if isinstance(value, int) else repr(value)
    if value.given_array:
        return array_name(value.given_array)
    if not value.call:
        return "scheme"
    function, args, keywords = value.call
    words = [spell(arg, array_name) for arg in args]
    words += [f"{name}={spell(arg, array_name)}" for name, arg in keywords]
    return f"{function.__name__}({', '.join(words)})"
