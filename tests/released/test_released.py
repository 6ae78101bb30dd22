"""What a released main offered keeps working. Later releases may add to it, and take nothing away."""

import json
from pathlib import Path

import public_face
import pytest

import cachesim as cs

RELEASED = json.loads((Path(__file__).parent / "a302b12.json").read_text())
BY_POSITION = ("POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")
UNDOCUMENTED = {"count", "index", "fingerprint", "slots", "stars", "balanced", "depths", "positions"}


def assert_holds(now, then, where=""):
    """`now` has everything that `then` had. Objects may have gained keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}: {key} is gone"
            assert_holds(now[key], value, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for number, (item, released_item) in enumerate(zip(now, then, strict=True)):
            assert_holds(item, released_item, f"{where}/{number}")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-9), where
    elif then != "any":
        assert now == then, where


def test_every_name_is_still_there():
    assert {*RELEASED["names"]} <= {*cs.__all__}


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_every_call_still_binds(name):
    then, now = RELEASED["parameters"][name], public_face.parameters(name)
    by_name = {parameter["name"]: parameter for parameter in now}
    for position, released in enumerate(then):
        current = by_name.pop(released["name"])
        if released["kind"] in BY_POSITION:
            assert (now[position]["name"], now[position]["kind"]) == (released["name"], released["kind"])
        if released["default"] is not None:
            assert current["default"] == released["default"]
    assert [name for name, added in by_name.items() if added["default"] is None] == []


def test_every_attribute_is_still_there():
    for kind, names in public_face.attributes().items():
        assert {*RELEASED["attributes"][kind]} - UNDOCUMENTED <= {*names}, kind


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_every_flag_is_still_there(command):
    assert_holds(public_face.flags(command), RELEASED["flags"][command])


def test_commands_give_the_same_answers():
    assert_holds(public_face.answers(), RELEASED["answers"])
