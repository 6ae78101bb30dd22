"""The families and operators, as people look them up."""

from dataclasses import dataclass
from typing import Literal

from cachesim.schemes.registry import REGISTRY


@dataclass(frozen=True, repr=False)
class Family:
    """A name that an expression may use. `cachesim` has a function of the same name."""

    name: str
    kind: Literal["family", "operator"]
    """`compare` and `plan` list the members of a family."""
    usage: str
    summary: str
    range: str
    """The rule that its parameters must meet."""
    formulas: str
    source: str | None
    example: str
    """An expression, for `read_scheme`."""

    def __repr__(self) -> str:
        return f"<{self.kind.capitalize()} {self.usage}>"


def families() -> list[Family]:
    """Every family and then every operator, by name: what `cachesim schemes` prints.

    >>> families()[0]
    <Family affine(q, d)>
    """
    listing = [
        Family(
            name,
            "family" if entry.is_family else "operator",
            entry.usage,
            entry.summary,
            entry.rule,
            entry.formulas,
            entry.source or None,
            entry.example,
        )
        for name, entry in REGISTRY.items()
    ]
    return sorted(listing, key=lambda family: (family.kind, family.name))
