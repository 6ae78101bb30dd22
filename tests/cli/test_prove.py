"""`search --prove` and `--cnf`, and what `check` says about its bound."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import model
import numpy as np
import pytest
from proof_model import fewest_labels, needs_cadical, needs_solver

import cachesim as cs
from cachesim.searching.proofs import prover

HARD = ("--users", 20, "--packets", 12, "--stars", 5)


def size(K, F, Z):
    return "--users", K, "--packets", F, "--stars", Z


@pytest.mark.parametrize(("K", "F", "Z", "S", "proof"), [(6, 4, 2, 4, "bound"), (6, 6, 2, 11, "solver")])
def test_stored_proofs_need_no_solver(cli, monkeypatch, K, F, Z, S, proof):
    monkeypatch.setitem(sys.modules, "pysat.solvers", None)
    found = cli("search", *size(K, F, Z), "-o", "best.txt", "--json").json
    assert (found["S"], found["steps"], found["proved_by"]) == (S, 0, proof)
    assert cli("check", "best.txt", "--json").json["proved_by"] == proof
    for command in (("check", "best.txt"), ("search", *size(K, F, Z))):
        assert ("SAT solver" in cli(*command).out) is (proof == "solver")
    assert 'pip install "python-sat' in cli("search", *size(K, F, Z), "--prove", status=2).err


def test_the_advice_names_the_requirement_of_the_extra():
    from cachesim.searching.proofs.solver import REQUIREMENT

    assert f'prove = ["{REQUIREMENT}"]' in (model.ROOT / "pyproject.toml").read_text()


@needs_solver
def test_proved_optimal(cli):
    assert cs.least_slots(5, 17, 5) < 28
    out = cli("search", *size(5, 17, 5), "--prove", "--slots", 27, "--steps", 10, "--time", "1min", status=1).out
    assert "proved optimal: it showed that no array with 27 slots exists" in out
    assert "S = 27 is impossible" in out


@needs_solver
def test_a_better_array(cli):
    arguments = ("search", "--placement", model.ROOT / "data/arrays/placement.txt", "--steps", 0)
    assert cli(*arguments, "--json").json["S"] == 15
    assert "found a better array, which saves 1 slot; proved optimal" in cli(*arguments, "--prove", "-o", "a.txt").out
    assert model.counts(cs.read_pda("a.txt").array.tolist())[3] == 14


@needs_solver
def test_not_known(cli):
    out = cli("search", *HARD, "--prove", "--time", "300ms").out
    assert "not known: the time ran out" in out and "optimal" not in out
    found = cs.search(20, 12, 5, prove=True, seconds=0)
    assert (found.optimal, found.proved_by, found.least_S) == (None, None, cs.least_slots(20, 12, 5))


@needs_solver
def test_placements_that_the_bounds_leave_open_get_their_true_optimum():
    random = np.random.default_rng(0)
    placements = (random.random((5, 5)) < 0.45 for _ in range(300))
    open_ones = (stars for stars in placements if not cs.complete(stars, steps=0).optimal)
    for stars in (next(open_ones) for _ in range(3)):
        found = cs.complete(stars, steps=0, prove=True, seconds=60)
        assert found.optimal and np.array_equal(found.pda.array == 0, stars)
        assert fewest_labels(set(map(tuple, np.argwhere(~stars).tolist()))) == found.S


@needs_solver
def test_a_proof_for_multi_access():
    cyclic = [[(row - cache) % 7 in (0, 2) for cache in range(7)] for row in range(7)]
    found = cs.complete(cyclic, access="ring:2", prove=True, seconds=60)
    assert found.optimal and cs.check(found).decodable


@needs_solver
def test_a_solver_that_dies_proves_nothing(monkeypatch):
    monkeypatch.setattr(prover, "__name__", "no_such_module")
    with pytest.raises(cs.WorkerError, match="no answer"):
        cs.search(5, 17, 5, steps=0, prove=True)


@needs_solver
def test_an_array_from_the_solver_is_validated(monkeypatch):
    monkeypatch.setattr(prover, "_ask", lambda goal, *_: np.ones((goal.F, goal.K), int))
    with pytest.raises(cs.InputError, match="C3"):
        cs.search(5, 17, 5, steps=0, prove=True)


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def solver_of(parent):
    """Its child, once that has loaded the solver."""
    while parent.poll() is None:
        for pid in Path(f"/proc/{parent.pid}/task/{parent.pid}/children").read_text().split():
            with suppress(OSError):
                is_ours = b"prover" in Path(f"/proc/{pid}/cmdline").read_bytes()
                if is_ours and "pysolvers" in Path(f"/proc/{pid}/maps").read_text():
                    return pid
        time.sleep(0.02)
    pytest.fail("no solver was started")


@needs_solver
@pytest.mark.skipif(not Path(f"/proc/self/task/{os.getpid()}/children").exists(), reason="it reads Linux's /proc")
@pytest.mark.parametrize(
    ("name", "whole_group", "status"),
    [("SIGINT", True, 130), ("SIGINT", False, 130), ("SIGTERM", False, 143), ("SIGKILL", False, -9)],
)
def test_a_signal_stops_the_solver(name, whole_group, status):
    command = [sys.executable, "-m", "cachesim", "search", *map(str, HARD), "--prove", "--steps", "0", "--time", "2min"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as parent:
        solver = solver_of(parent)
        (os.killpg if whole_group else os.kill)(parent.pid, getattr(signal, name))
        out = parent.communicate(timeout=60)[0]
    assert parent.returncode == status
    assert ("not known: it was interrupted" in out) is (status == 130)
    for _ in range(500):
        if is_running(solver):
            time.sleep(0.02)
    assert not is_running(solver)


def read_cnf(path):
    header, *lines = (line.split() for line in Path(path).read_text().splitlines() if not line.startswith("c"))
    clauses = [list(map(int, line)) for line in lines]
    assert all(clause.pop() == 0 and 0 not in clause for clause in clauses)
    assert header[:2] == ["p", "cnf"] and int(header[3]) == len(clauses)
    assert max(abs(literal) for clause in clauses for literal in clause) <= int(header[2])
    return clauses


@needs_solver
@pytest.mark.parametrize("S", [0, 2, 7, 8])
def test_a_cnf_file_asks_the_question(cli, S):
    from pysat.solvers import Solver

    written = cli("search", *size(6, 5, 2), "--slots", S, "--cnf", "q.cnf", "--json").json
    clauses = read_cnf("q.cnf")
    assert (written["clauses"], written["cnf"]) == (len(clauses), "q.cnf")
    assert ([] in clauses) is (S < 3)
    with Solver(bootstrap_with=clauses) as solver:
        assert solver.solve() is (S == 8)
        if S == 8:  # as the file's comment says
            x = np.isin(2 + np.arange(6 * 5 * S), solver.get_model()).reshape(6, 5, S)
            assert model.counts((x @ np.arange(1, S + 1)).T.tolist())[:4] == (6, 5, [2] * 6, 8)


@needs_solver
@pytest.mark.parametrize(("access", "fewest"), [((), 3), (("--access", "ring:2"), 1)])
def test_a_cnf_file_for_a_placement(cli, access, fewest):
    from pysat.solvers import Solver

    for S in (fewest - 1, fewest):
        cli("search", "--placement", "mn(3, 1)", *access, "--slots", S, "--cnf", "q.cnf")
        with Solver(bootstrap_with=read_cnf("q.cnf")) as solver:
            assert solver.solve() is (fewest == S)


@needs_cadical
def test_the_manuals_example_with_cadical(cli):
    block = re.search(r"```text\n(\$ .*?--cnf.*?)```", (model.ROOT / "docs/search.md").read_text("utf-8"), re.DOTALL)[1]
    ours, theirs, shown = block.splitlines()
    cli(*ours.split()[2:])
    done = subprocess.run(theirs.split()[1:], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout.strip()) == (20, shown)
    assert Path(theirs.split()[-1]).stat().st_size


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*size(4, 4, 2), "--cnf", "q.cnf"), "needs --slots"),
        ((*size(4, 4, 2), "--cnf", "q.cnf", "--slots", -1), "at least 0"),
        ((*size(4, 4, 5), "--cnf", "q.cnf", "--slots", 4), "at most F"),
        ((*size(4, 4, 2), "--cnf", "q.cnf", "--slots", 10**30), "too large for a SAT solver"),
        ((*size(4, 4, 2), "--cnf", "q.cnf", "--slots", 4, "--base"), "cannot be used with --base"),
        ((*size(4, 4, 2), "--cnf", "q.cnf", "--slots", 4, "--prove"), "cannot be used with --prove"),
        ((*size(4, 4, 2), "--cnf", "q.cnf", "--slots", 4, "-o", "a.txt"), "cannot be used with --out"),
        ((*size(4, 4, 2), "--prove", "--base"), "bases"),
        pytest.param((*size(100, 60, 20), "--prove", "--time", "1h"), "too large for a SAT solver", marks=needs_solver),
        pytest.param((*HARD, "--prove", "--max-memory", "10MiB"), "--max-memory", marks=needs_solver),
    ],
)
def test_bad_input(cli, arguments, message):
    assert message in cli("search", *arguments, status=2).err
    assert not Path("q.cnf").exists()


def test_the_question_never_replaces_the_placement(cli):
    Path("stars.txt").write_text("* .\n. *\n")
    assert "input" in cli("search", "--placement", "stars.txt", "--slots", 1, "--cnf", "stars.txt", status=2).err
    assert Path("stars.txt").read_text() == "* .\n. *\n"
