"""The kernel's choice among its loops, on made-up times. A small C program feeds them to choice.h."""

import random
import shutil
import subprocess
from pathlib import Path

import pytest

KERNEL = Path(__file__).parent.parent / "cachesim" / "kernel"
PIECE = 64 << 10
PROGRAM = r"""
#include <stdint.h>
#include <stdio.h>
#define INLINE static inline
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
typedef enum { FETCH_NEAR, FETCH_FAR, FETCH_NONE, FETCH_KINDS } Fetch;
#include "choice.h"

/* A line has a piece's bytes, and the time that each loop would take for it. Print the loop that gets the piece. */
int main(void) {
    Choice choice = {0};
    long long bytes, times[3];
    while (scanf("%lld %lld %lld %lld", &bytes, times, times + 1, times + 2) == 4) {
        const Fetch fetch = next_fetch(&choice);
        printf("%d\n", fetch);
        record(&choice, bytes, times[fetch]);
    }
}
"""


@pytest.fixture(scope="module")
def loops_used(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    program = tmp_path_factory.mktemp("choice") / "choice"
    subprocess.run(["cc", "-x", "c", "-", "-I", KERNEL, "-o", program], input=PROGRAM, text=True, check=True)

    def run(pieces):
        lines = "".join(f"{PIECE} {near} {far} {none}\n" for near, far, none in pieces)
        return [int(word) for word in subprocess.check_output([program], input=lines, text=True).split()]

    return run


def pieces(mebibytes, fastest, seed, pauses=0.0):
    """One loop is a fifth faster. Each time varies by a tenth, and a pause makes a piece 1,000 times as slow."""
    rng = random.Random(seed)
    for _ in range((mebibytes << 20) // PIECE):
        factor = rng.uniform(0.9, 1.1) * (1000 if rng.random() < pauses else 1)
        yield [round(factor * (800 if loop == fastest else 1000)) for loop in range(3)]


@pytest.mark.parametrize("fastest", range(3))
def test_the_fastest_loop_gets_nearly_all_the_work(loops_used, fastest):
    used = loops_used(pieces(1024, fastest, seed=fastest))
    assert used.count(fastest) > 0.95 * len(used)


def test_pauses_of_the_machine_do_not_mislead_it(loops_used):
    used = loops_used(pieces(2048, 2, seed=3, pauses=0.02))
    assert used.count(2) > 0.9 * len(used)


def test_it_follows_a_change_of_workload(loops_used):
    used = loops_used([*pieces(1024, 0, seed=4), *pieces(1024, 2, seed=5)])
    assert used[len(used) // 2 :].count(2) > 0.8 * len(used) / 2
