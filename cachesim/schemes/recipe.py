"""What a scheme knows about its array without building it. None of this is public."""

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, TypedDict

from cachesim.indexing import Ints
from cachesim.pda.cells import Cells, Factor
from cachesim.pda.labelled import LabelledArray
from cachesim.pda.phi import Phi

if TYPE_CHECKING:
    from cachesim.schemes.scheme import Scheme


class KnownPhi(NamedTuple):
    """A phi that needs no search. `find` computes it, given the built array."""

    lam: int
    balanced: bool
    find: Callable[[LabelledArray], Phi]


class Facts(TypedDict, total=False):
    """Shortcuts. Whatever is left out is found from the built array."""

    regular: int | None
    """g, if every label occurs g times."""
    even_rows: bool
    """True if Condition 2 is known to hold."""
    phi: KnownPhi | None
    kept: Callable[[int], int | None]
    """How many labels the first so many users hold, where a formula says."""
    cells: Callable[[], Cells]
    """Reads cells without the array."""
    lifted: Callable[[], Factor]
    """Reads cells of the array's lift without either array."""
    factor: Callable[[], Factor] | None
    """Reads cells and phi without the array."""
    bytes_per_cell: int
    """Memory that the builder needs."""


class Part(NamedTuple):
    """`scheme` serves the users from `first_user` on, on the share `start` to `stop` of every file."""

    scheme: "Scheme"
    start: Fraction
    stop: Fraction
    first_user: int


class Recipe(NamedTuple):
    build: Callable[[], Ints]
    facts: Facts
    parts: tuple[Part, ...] = ()
    """For a scheme that runs several arrays."""
    rows: int | None = None
    """Rows of the array that `build` returns, if not F."""


def all_kept_from(users: int, S: int) -> Callable[[int], int | None]:
    """`kept`, for an array whose first `users` columns hold every label."""
    return lambda K: S if users <= K else None
