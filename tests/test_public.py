"""What `import cachesim` offers explains itself."""

import inspect
import re
import runpy
import typing

import pytest
from model import ROOT

import cachesim as cs

SIGNATURES = runpy.run_path(str(ROOT / "tools/signatures.py"))
METHODS = {
    "PDA": cs.PDA,
    "Server": cs.Server,
    "Server.deliver": cs.Server.deliver,
    "Cache.packet": cs.Cache.packet,
    "Broadcast.slot": cs.Broadcast.slot,
    **{f"Library.{name}": getattr(cs.Library, name) for name in ("from_paths", "from_bytes", "random")},
}
CALLABLES = {name: getattr(cs, name) for name in cs.__all__ if not inspect.isclass(getattr(cs, name))} | METHODS


def our_classes(annotation):
    """The classes of this package that an annotation names. Those of other packages may be named by text."""
    if inspect.isclass(annotation) and annotation.__module__.startswith("cachesim"):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from our_classes(argument)


@pytest.mark.parametrize("name", CALLABLES)
def test_each_argument_is_explained(name):
    function = CALLABLES[name]
    explained = re.findall(r"^    \**(\w+): ", inspect.getdoc(function).partition("Args:")[2], re.MULTILINE)
    assert set(inspect.signature(function).parameters) - {"self"} <= set(explained)


@pytest.mark.parametrize("name", CALLABLES)
def test_each_returned_type_can_be_imported(name):
    returned = inspect.signature(CALLABLES[name]).return_annotation
    for kind in our_classes(returned):
        assert getattr(cs, kind.__name__, None) is kind


def test_the_manual_shows_every_signature_as_it_is():
    pages = [path.read_text(encoding="utf-8") for path in SIGNATURES["PAGES"]]
    assert [SIGNATURES["with_signatures"](page) for page in pages] == pages, "run python tools/signatures.py"
    assert [name for name in CALLABLES if f"`{SIGNATURES['signature'](name)}`" not in "".join(pages)] == []
