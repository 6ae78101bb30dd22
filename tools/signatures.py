"""Write the real signatures into the manual: `python tools/signatures.py`.

In the pages below, each call in a table's first column, such as `run()` or `Server.deliver()`, gets its parameters
and their defaults from the code. A test fails if running this would change a page.
"""

import inspect
import re
from fractions import Fraction
from functools import reduce
from pathlib import Path

import cachesim

DOCS = Path(__file__).parent.parent / "docs"
PAGES = (DOCS / "api.md", DOCS / "schemes.md")

_FIRST_CELL = re.compile(r"^\| [^|]*\|", re.MULTILINE)
_CALL = re.compile(r"`([\w.]+)\([^`]*\)`")


def signature(name: str) -> str:
    """A public function or method as a caller writes it, with no types."""
    function = reduce(getattr, name.split("."), cachesim)
    parameters = inspect.signature(function).parameters.values()  # type: ignore[arg-type]
    bare = [one.replace(annotation=one.empty) for one in parameters if one.name != "self"]
    text = str(inspect.Signature(bare))
    for default in (one.default for one in bare if isinstance(one.default, Fraction)):
        text = text.replace(repr(default), f"'{default}'")
    return name + text


def with_signatures(page: str) -> str:
    def in_cell(cell: re.Match[str]) -> str:
        return _CALL.sub(lambda call: f"`{signature(call[1])}`", cell[0])

    return _FIRST_CELL.sub(in_cell, page)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(with_signatures(path.read_text(encoding="utf-8")), encoding="utf-8")
