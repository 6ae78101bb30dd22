"""Asks the solver for one slot fewer, again and again.

python-sat cannot interrupt CaDiCaL, so each question goes to a child process, which can be killed. This file is also
that child's program. It reads the question as JSON, and its last line of output is the array, or null if none exists.
"""

import itertools
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np

from cachesim.errors import WorkerError
from cachesim.indexing import Ints
from cachesim.progress import track
from cachesim.searching.goal import Goal
from cachesim.searching.proofs.encoding import encode, encode_conjugate
from cachesim.searching.proofs.solver import turns
from cachesim.theory.slot_table import shared_table

_TURN_CONFLICTS = 20_000
_LONGEST_WAIT = 2_000_000
"""In seconds. The system cannot wait much longer in one call."""
_PR_SET_PDEATHSIG = 1


class Prover:
    """`best` is the best array so far, and `least` is the best lower bound on its slots."""

    def __init__(self, goal: Goal, best: Ints, least: int) -> None:
        self.goal = goal
        self.best = best
        self.least = least
        self.was_asked = False
        self.is_interrupted = False

    def run(self, deadline: float) -> None:
        """Go on until the array is proved optimal, or until `time.monotonic` reaches the deadline."""
        try:
            while (S := int(self.best.max())) > self.least:
                self.was_asked = True
                with track(f"S = {S}, asking the solver for {S - 1}", 0, "answer"):
                    array = _ask(self.goal, S - 1, deadline - time.monotonic())
                if array is None:
                    self.least = S
                else:
                    self.best = array
        except subprocess.TimeoutExpired:
            pass
        except KeyboardInterrupt:
            self.is_interrupted = True


def _ask(goal: Goal, S: int, seconds: float) -> Ints | None:
    """An array with at most S labels, or None if there is none. Whatever ends the wait also kills the child."""
    to_label = None if goal.to_label is None else goal.to_label.tolist()
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=json.dumps([goal.K, goal.F, goal.Z, to_label, S]).encode(),
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},  # it imports the same code as we did
        capture_output=True,
        timeout=min(seconds, _LONGEST_WAIT),
    )
    if child.returncode:
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        reason = last_words or "it may have run out of memory"
        raise WorkerError(f"the SAT solver's process ended with status {child.returncode} and no answer: {reason}")
    rows = json.loads(child.stdout.splitlines()[-1])
    return None if rows is None else np.array(rows)


def _answer_the_parent() -> None:
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))  # end at once if the parent is killed
    K, F, Z, to_label, S = json.load(sys.stdin)
    goal = Goal(K, F, Z, to_label=None if to_label is None else np.array(to_label, bool))
    encoders = [encode, encode_conjugate] if to_label is None else [encode]
    solvers = [turns(encoder(goal, S, shared_table(with_facts=True)), _TURN_CONFLICTS) for encoder in encoders]
    for answer in map(next, itertools.cycle(solvers)):
        sys.stdout.write("\n")
        sys.stdout.flush()  # on any system, this fails if the parent has gone
        if answer.exists is not None:
            json.dump(None if answer.array is None else answer.array.tolist(), sys.stdout)
            return


if __name__ == "__main__":
    _answer_the_parent()
