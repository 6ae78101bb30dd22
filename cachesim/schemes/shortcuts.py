"""What a scheme knows about its array without building it. None of this is public."""

from collections.abc import Callable
from typing import NamedTuple, TypedDict

from cachesim.indexing import Ints
from cachesim.pda.cells import Cells, Factor
from cachesim.pda.labelled import LabelledArray
from cachesim.pda.phi import Phi


class KnownPhi(NamedTuple):
    """A phi that needs no search. `find` computes it, given the built array."""

    lam: int
    balanced: bool
    find: Callable[[LabelledArray], Phi]


class ProductBase(NamedTuple):
    """A base of a product, with the phi that the product uses."""

    name: str
    array: LabelledArray
    phi: Phi


class Shortcuts(TypedDict, total=False):
    """Whatever is left out is found from the built array."""

    regular: int | None
    """g, if every label occurs g times."""
    largest_slot: int
    """For an array that is not regular: no label occurs more often."""
    even_rows: bool
    """True if Condition 2 is known to hold."""
    phi: KnownPhi | None
    kept: Callable[[int], int | None]
    """How many labels the first so many users hold, where a formula says."""
    kept_rows: Callable[[int], int | None]
    """How many rows have a label for one of the first so many users."""
    spans: Callable[[], Ints]
    """`Scheme.label_spans`, without the array."""
    cells: Callable[[], Cells]
    """Reads cells without the array."""
    lifted: Callable[[], Factor]
    """Reads cells of the array's lift without either array."""
    factor: Callable[[], Factor] | None
    """Reads cells and phi without the array."""
    bases: Callable[[], list[ProductBase]]
    """For a product: its bases, in the order of their users."""
    bytes_per_cell: int
    """Memory that the builder needs."""


def all_kept_from(users: int, S: int, disjoint: bool = False) -> Callable[[int], int | None]:
    """`kept`, for an array whose first `users` columns hold every label: each just once, if they are `disjoint`."""

    def kept(K: int) -> int | None:
        if users <= K:
            return S
        return S // users * K if disjoint else None

    return kept
