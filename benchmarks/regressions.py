"""Against the first release

CPU time over that of commit a302b12, for start-up, `place`, `deliver`, `decode`, `run`, `simulate`, pruning,
building and the NumPy twin. The two take turns in new processes, and each step counts at its fastest.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import Row
from benchmarks.released import Tree, current, released

STEPS = Path(__file__).with_name("released_steps.py")
TURNS = 5
ALLOWED = 1.05


def _one_turn(tree: Tree) -> dict[str, float]:
    seconds = json.loads(tree.snippet(STEPS.read_text()).output)
    seconds['`cachesim run "mn(4,2)"`'] = min(tree.command("run", "mn(4,2)").cpu_seconds for _ in range(3))
    return seconds


def measure() -> Iterator[Row]:
    old, new = defaultdict(list), defaultdict(list)
    for _ in range(TURNS):
        for tree, times in ((released(), old), (current(), new)):
            for name, seconds in _one_turn(tree).items():
                times[name].append(seconds)

    ratios = {name: min(new[name]) / min(old[name]) for name in old}
    for name, ratio in ratios.items():
        detail = f"{min(new[name]) * 1e3:.3g} against {min(old[name]) * 1e3:.3g} ms"
        yield Row(name, ratio, detail, at_most=ALLOWED, minor=True)
    worst = max(ratios, key=ratios.__getitem__)
    yield Row(f"the worst of {len(ratios)} steps", ratios[worst], worst, at_most=ALLOWED)
