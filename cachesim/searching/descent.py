"""From an array to ones with fewer and fewer labels, on several threads.

The attempts to beat one array form a numbered sequence, and the success with the lowest number wins. Threads only run
ahead in that sequence. So the result depends on the seed and the steps, and not on the threads or their speed.
"""

import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from typing import NamedTuple

from cachesim.indexing import Ints
from cachesim.progress import track
from cachesim.searching.anneal import Attempt, AttemptResult, cool
from cachesim.searching.goal import Goal

_FIRST_EFFORT = 100
"""Steps for each labelled cell in the first attempts. Later ones get more."""
_POLL_SECONDS = 0.1


class Effort(NamedTuple):
    """The search ends when either limit is reached. At least one is given."""

    seconds: float | None
    steps: int | None
    seed: int
    threads: int
    started: float
    """When the time began, by `time.monotonic`."""

    @property
    def is_overdue(self) -> bool:
        return self.seconds is not None and time.monotonic() - self.started >= self.seconds

    def share_spent(self, steps: int) -> float:
        of_time = (time.monotonic() - self.started) / self.seconds if self.seconds else 0
        of_steps = steps / self.steps if self.steps else 0
        return min(1, max(of_time, of_steps))


class Descent:
    """`best` is the best array so far. It may be None at first for a base, since no formula gives one of every size."""

    def __init__(self, goal: Goal, start: Ints | None, effort: Effort) -> None:
        self.goal = goal
        self.effort = effort
        self.best = start
        self.steps = 0
        self.is_interrupted = False

    def run(self, targets: range, wanted: int | None, least: int) -> None:
        """Try the numbers of labels in `targets`, from the highest down, until the array has at most `wanted`.

        No array has fewer than `least`. That only ends the search, so a better bound changes no attempt.
        """
        try:
            with ThreadPoolExecutor(self.effort.threads) as pool:
                while (left := self._targets_left(targets, wanted)) and left[-1] >= least and self._may_go_on():
                    with self._progress(left) as show:
                        self._improve(pool, self._attempts(left, wanted), show)
        except KeyboardInterrupt:
            self.is_interrupted = True

    def _targets_left(self, targets: range, wanted: int | None) -> range:
        if self.best is None:
            return targets
        S = int(self.best.max())
        is_reached = wanted is not None and wanted >= S
        return range(0) if is_reached else range(targets.start, S, targets.step)

    def _may_go_on(self) -> bool:
        return self.steps != self.effort.steps and not self.effort.is_overdue

    def _attempts(self, targets: range, wanted: int | None) -> Iterator[Attempt]:
        """The attempts start from the best array and from a random one in turn. Each round has more steps."""
        cells = int(self.goal.column_cells.sum())
        enough = [S for S in targets if wanted is not None and wanted >= S]
        for number in itertools.count():
            if self.best is None:
                round_number, place = divmod(number, len(targets))
                S = targets[place]
                model = None
            else:
                round_number, is_random = divmod(number, 2)
                S = enough[-1] if is_random and enough else targets[-1]
                model = None if is_random else self.best
            steps = _FIRST_EFFORT * cells * (round_number + 1) ** 2
            yield Attempt(self.goal, S, model, steps, (self.effort.seed, targets[-1], number))

    def _improve(self, pool: ThreadPoolExecutor, attempts: Iterator[Attempt], show: Callable[[], None]) -> None:
        """Run attempts until one succeeds, or the effort is spent."""
        is_decided = threading.Event()

        def goes_on() -> bool:
            return not is_decided.is_set() and not self.effort.is_overdue

        running: deque[tuple[Future[AttemptResult], int]] = deque()
        promised = self.steps  # the steps that are taken, or given to attempts that still run
        try:
            while self._may_go_on():
                while len(running) < 2 * self.effort.threads and promised != self.effort.steps:
                    attempt = next(attempts)
                    steps = min(attempt.steps, self.effort.steps - promised) if self.effort.steps else attempt.steps
                    running.append((pool.submit(copy_context().run, cool, attempt, steps, goes_on), steps))
                    promised += steps
                first, steps = running.popleft()
                while not wait([first], _POLL_SECONDS).done:
                    show()
                show()
                outcome = first.result()
                if outcome.array is not None:
                    self.steps += outcome.steps
                    self.best = outcome.array
                    return
                self.steps += outcome.steps if self.effort.is_overdue else steps
        finally:
            is_decided.set()
            for future, _ in running:
                future.cancel()

    @contextmanager
    def _progress(self, targets: range) -> Iterator[Callable[[], None]]:
        """A line with the share of the effort that is spent, and the best array so far. Call the value to update it."""
        label = "looking for a base" if self.best is None else f"S = {self.best.max()}, trying {targets[-1]}"
        shown_percent = 0
        shown_steps = self.steps
        with track("searching", 100, "%") as advance_percent, track(label, 0, "step") as advance_steps:

            def show() -> None:
                nonlocal shown_percent, shown_steps
                percent = int(100 * self.effort.share_spent(self.steps))
                advance_percent(percent - shown_percent)
                advance_steps(self.steps - shown_steps)
                shown_percent = percent
                shown_steps = self.steps

            yield show
