"""What a search returns."""

from dataclasses import dataclass, fields
from typing import Any

from cachesim.errors import InputError
from cachesim.schemes.scheme import Scheme


class SearchError(InputError):
    """The search found no base. That does not prove that none exists."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SearchResult(Scheme):
    """The best array that a search found. It is a scheme, so it can be run, checked, written and multiplied."""

    least_S: int
    """A lower bound on S for what was asked: any PDA of this size, a base, or this placement."""
    start_S: int | None
    """The slots of the array that the search started from. None if it had no base to start from."""
    steps: int
    """A search with the same seed and this many steps finds the same array."""
    seed: int
    interrupted: bool
    """Ctrl-C ended the search."""
    rests_on_solver: bool = False
    """Counting alone does not give `least_S`. A SAT solver was needed, in this search or for a stored fact."""
    solver_saved: int | None = None
    """The slots that the solver saved after the steps. None if it was not asked."""

    @property
    def optimal(self) -> bool | None:
        """True if S is `least_S`. Otherwise None, because a search that fails proves nothing."""
        return True if self.least_S == self.S else None

    @property
    def proved_by(self) -> str | None:
        """What shows that the array is optimal: "bound" for counting alone, or "solver". None if it is not known."""
        if not self.optimal:
            return None
        return "solver" if self.rests_on_solver else "bound"

    def __repr__(self) -> str:
        standing = "optimal" if self.optimal else f"the lower bound is {self.least_S}"
        return f"<SearchResult {self.pda!r}: {standing}>"

    def search_fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self) if field.kw_only}

    def __reduce__(self) -> tuple[Any, ...]:
        return result_of, (Scheme(**_scheme_fields(self)), self.search_fields())


def result_of(scheme: Scheme, own_fields: dict[str, Any]) -> SearchResult:
    return SearchResult(**_scheme_fields(scheme), **own_fields)


def _scheme_fields(scheme: Scheme) -> dict[str, Any]:
    return {field.name: getattr(scheme, field.name) for field in fields(Scheme)}
