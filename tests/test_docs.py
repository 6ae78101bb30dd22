"""The docs are run: each `console` block must print the lines that it shows, and each `python` block must work."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from model import ROOT

import cachesim as cs
from cachesim.cli.main import COMMANDS
from cachesim.schemes.registry import REGISTRY

CONTRIBUTING = ROOT / "CONTRIBUTING.md"  # its examples are new files of the package, and have tests of their own
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OF_THE_MACHINE = re.compile(r"native-|\d ms\b|^\.\.\.$")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def shell(command, folder, **environment):
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, shell=True, cwd=folder, env=os.environ | environment, capture_output=True, text=True, timeout=120
    )
    return done.returncode, done.stderr + done.stdout


@pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "(?:console|python)")], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    for block in blocks(page, "console"):
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            status, printed = shell(command, tmp_path)
            assert status == ("NO:" in shown) + 2 * ("error:" in shown), printed
            assert {line for line in shown.splitlines() if not OF_THE_MACHINE.search(line)} <= {*printed.splitlines()}
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)


def test_the_readme_shows_what_the_demo_prints():
    command = re.search(r"\$\(BIN\)/(cachesim .*)", (ROOT / "Makefile").read_text())[1]
    assert f"$ {command}\n" in blocks(PAGES[0], "console")[0]


@pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")
def test_a_new_family_is_one_file_and_one_line(tmp_path):
    family, line = blocks(CONTRIBUTING, "python")[:2]
    package = shutil.copytree(Path(cs.__file__).parent, tmp_path / "cachesim")
    (package / "schemes/families/pairs.py").write_text(family)
    (package / "__init__.py").write_text(line + (package / "__init__.py").read_text())
    assert "pairs(n=3)" in shell("python -m cachesim compare --users 6 --memory 1/2", tmp_path)[1]
    shutil.copytree(ROOT / "tests", tmp_path / "tests")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    assert "3 passed" in shell("python -m pytest -q tests/schemes/test_contract.py -k pairs", tmp_path)[1]


@pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")
def test_a_new_policy_is_one_file_and_one_line(tmp_path):
    policies = shutil.copytree(Path(cs.__file__).parent, tmp_path / "cachesim") / "replaying/policies"
    (policies / "fifo.py").write_text(blocks(CONTRIBUTING, "python")[2])
    table = (policies / "__init__.py").read_text().replace('"lru": LRU,', '"lru": LRU, "fifo": FIFO,')
    (policies / "__init__.py").write_text(f"from .fifo import FIFO\n{table}")
    (tmp_path / "trace.txt").write_text("a\nb\na\nc\na\nc\n")  # c evicts a, although a was just used
    printed = shell("python -m cachesim replay trace.txt --users 1 --cache 2MiB --all --out rows.csv", tmp_path)[1]
    assert re.search(r"^lru +1 MiB.*^fifo +2 MiB", printed, re.MULTILINE | re.DOTALL)
    assert "fifo_bytes" in (tmp_path / "rows.csv").read_text().split(",")


def test_the_manual_shows_algorithm_1_as_it_is():
    source = Path(cs.__file__).parent / "engine/algorithm1.py"
    assert blocks(ROOT / "docs/algorithm.md", "python")[0] == source.read_text(encoding="utf-8")


def test_the_performance_page_has_the_text_of_its_generator():
    page = (ROOT / "docs/performance.md").read_text(encoding="utf-8")
    sections = list(re.finditer(r"<!-- (\w+) -->\n(.*?)<!-- /\1 -->\n", page, re.DOTALL))
    for section in sections:
        source = ast.parse((ROOT / f"benchmarks/{section[1]}.py").read_text(encoding="utf-8"))
        assert section[2].startswith(f"## {ast.get_docstring(source, clean=False)}\n| what |"), section[1]

    machine = re.search(r"virtual machine: (.*)\.\n", page)[1]
    template = (ROOT / "benchmarks/page.md").read_text(encoding="utf-8")
    assert page == template.format(machine=machine, sections="\n".join(section[0] for section in sections))


def test_links_lead_somewhere():
    for page in [*PAGES, CONTRIBUTING]:
        for target in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)


@pytest.mark.parametrize(
    ("page", "names"), [("schemes.md", REGISTRY), ("commands.md", COMMANDS), ("api.md", {*cs.__all__} - {*REGISTRY})]
)
def test_everything_public_is_documented(page, names):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []
    assert all(callable(getattr(cs, name)) for name in cs.__all__)


def test_the_papers_comparisons(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from paper import tables

    limits = [
        (56, 5, 19 / 2, 15, 9 / 7),
        (165, 9, 82 / 7, 12, 0.976),
        (24, 1, 1, 1 / 3, 3 / 8),
        (32, 1, 8 / 7, 7 / 4, 7 / 24),
    ]
    for block, (users, *loads) in zip(tables.SCHEME_A + tables.SCHEME_B, limits, strict=True):
        schemes = block(100)
        assert {(scheme.K, scheme.memory_ratio) for scheme in schemes} == {(100 * users, schemes[0].memory_ratio)}
        assert [float(scheme.load) for scheme in schemes] == pytest.approx(loads, rel=0.005)
    assert tables.table_1() in (ROOT / "docs/paper.md").read_text(encoding="utf-8")
