"""facts.txt: the sizes for which a SAT solver showed that no array exists. A line is one fact.

    K F Z S solver conflicts

It says that no (K, F, Z) PDA has S slots or fewer, and how many conflicts that solver needed to show it.
With 0 conflicts, counting the degrees of the rows and labels was enough, or nearly so.
A proof may use the lines above it, so their order matters. tools/prove.py writes the file, and proves it again.
"""

from pathlib import Path
from typing import NamedTuple

FACTS = Path(__file__).with_name("facts.txt")


class Fact(NamedTuple):
    K: int
    F: int
    Z: int
    S: int
    solver: str
    conflicts: int

    def line(self) -> str:
        return " ".join(map(str, self)) + "\n"


def read_facts(file: Path) -> list[Fact]:
    lines = map(str.split, file.read_text("ascii").splitlines())
    return [Fact(int(K), int(F), int(Z), int(S), solver, int(conflicts)) for K, F, Z, S, solver, conflicts in lines]
