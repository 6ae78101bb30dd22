"""The stored facts, and the tools that prove them, try to refute them and publish them."""

import csv
import importlib
import os

import model
import pytest
from click.testing import CliRunner
from proof_model import brute_force, needs_solver

import cachesim as cs
from cachesim.schemes.collection import store
from cachesim.schemes.collection.facts import FACTS, read_facts
from cachesim.schemes.collection.store import ARRAYS, all_stored

DOCS = model.ROOT / "docs"


@pytest.fixture
def tool(monkeypatch):
    monkeypatch.syspath_prepend(model.ROOT / "tools")
    return importlib.import_module


def run(module, *arguments):
    return CliRunner().invoke(module.main, list(map(os.fspath, arguments)), catch_exceptions=False)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / FACTS.name).write_text("")
    (tmp_path / ARRAYS.name).write_text("")
    return tmp_path


def test_the_published_tables_are_what_their_tool_writes(tool):
    for path, text in tool("optimal_table").pages().items():
        assert path.read_text(encoding="utf-8") == text, "run tools/optimal_table.py"


def test_every_confirmed_fact_is_a_stored_one():
    assert set(read_facts(model.ROOT / "tools" / "confirmed.txt")) <= set(read_facts(FACTS))


def test_the_published_bounds():
    with (DOCS / "optimal.csv").open() as file:
        rows = {(int(row["K"]), int(row["F"]), int(row["Z"])): row for row in csv.DictReader(file)}
    assert len(rows) == 2760
    for (K, F, Z), row in rows.items():
        least, best = int(row["least_S"]), int(row["best_S"])
        assert int(row["confirmed_S"]) <= least <= best and bool(row["proved_by"]) is (least == best)
        assert least == best or max(K, F) > 8
        assert cs.least_slots(K, best, best - (F - Z)) <= F  # the conjugate of the best array
    assert sum(row["proved_by"] == "bound" for row in rows.values()) == 1556
    assert sum(row["proved_by"] != "" for row in rows.values()) >= 1634


@needs_solver
def test_the_first_facts_are_proved_again(tool, folder):
    (folder / FACTS.name).write_text("".join(fact.line() for fact in read_facts(FACTS)[:12]))
    assert "proved again: 12 of 12" in run(tool("prove"), "again", "--folder", folder).output


@needs_solver
def test_a_false_fact_cannot_prove_itself(tool, folder):
    (folder / FACTS.name).write_text("6 6 2 11 cadical300 5\n")
    for outcome in (
        run(tool("prove"), "again", "--folder", folder),
        run(tool("refute"), "--facts", folder / FACTS.name, "--effort", "0.2"),
    ):
        assert outcome.exit_code == 1 and "is false" in outcome.output


@needs_solver
def test_the_tool_finds_facts_and_arrays_and_resumes(tool, folder):
    arguments = ("more", "--users", "5", "--packets", "7", "--folder", folder)
    assert "optimal: 84 of 84" in run(tool("prove"), *arguments).output
    assert {fact[:4] for fact in read_facts(folder / FACTS.name)} & {(5, 7, 3, 7)}
    store._lines.cache_clear()
    arrays = {entry[:4]: entry.array() for entry in all_stored(folder / ARRAYS.name)}
    assert model.counts(arrays[4, 7, 3, 7].tolist())[:4] == (4, 7, [3] * 4, 7)
    assert run(tool("prove"), *arguments).output == "optimal: 84 of 84 sizes\n"


@needs_solver
@pytest.mark.parametrize("size", [(3, 4, 2), (4, 4, 2), (3, 5, 3), (5, 4, 2), (5, 3, 2), (4, 5, 2), (2, 5, 4)])
def test_the_second_methods_agree_with_a_brute_force(tool, size):
    refute = tool("refute")
    fewest = brute_force(*size)
    for S in (fewest - 1, fewest, fewest + 1):
        assert refute.by_subsets(*size, S, effort=10) is (fewest <= S)
        assert refute.by_cases(*size, S, 1, refute.Counting([])) is (fewest <= S)


@needs_solver
def test_the_second_formula_finds_the_small_stored_arrays(tool):
    refute = tool("refute")
    counting = refute.Counting([])
    for K, F, Z, S, *_ in all_stored(ARRAYS):
        if K * F * S <= 350:
            assert refute.by_cases(K, F, F - Z, S, 10, counting)
