"""Learning which item a client requests after which, one request at a time. Its twin is in predict.c."""

from collections import Counter, defaultdict
from dataclasses import dataclass

_SCORES = (12, 6, 4, 3)
"""A request at distance d scores 1/d. These are twelfths, so that equal scores are exactly equal."""
_CANDIDATES = 8


@dataclass(slots=True)
class _Candidate:
    item: int
    score: int = 0
    followed: int = 0


class Successors:
    """Each item has only a few candidates. A new one replaces the weakest and takes over its score.

    So memory is bounded, and an item that starts to follow late, such as a new episode, can still become the successor.
    """

    def __init__(self) -> None:
        self._histories: dict[int, list[int]] = defaultdict(list)
        self._candidates: dict[int, list[_Candidate]] = defaultdict(list)
        self._cases: Counter[int] = Counter()
        self._best: dict[int, _Candidate] = {}
        self._guesses = 0
        self._right_guesses = 0

    def learn(self, client: int, item: int) -> None:
        history = self._histories[client]  # the latest is first
        if history:
            self._cases[history[0]] += 1  # a request is a case only when something has followed it
            if self._cases[history[0]] == 2 and history[0] in self._best:
                self._guesses += 1
                self._right_guesses += self._best[history[0]].item == item
        for earlier, score in zip(history, _SCORES, strict=False):
            if earlier == item:
                break  # the requests before that one have counted this item already
            self._count_follower(earlier, item, score)
        self._histories[client] = [item, *history[: len(_SCORES) - 1]]

    def after(self, item: int) -> tuple[int, float]:
        """The successor, and the share of the cases in which it followed. That is 0 if there is no successor."""
        best = self._best.get(item)
        # One case is enough on a trace in which an item's first case has often foretold its second.
        fewest_cases = 1 if 10 * self._right_guesses > self._guesses else 2
        if best is None or best.followed < fewest_cases:
            return item, 0.0
        return best.item, best.followed / self._cases[item]

    def _count_follower(self, item: int, follower: int, score: int) -> None:
        candidates = self._candidates[item]
        found = next((one for one in candidates if one.item == follower), None)
        if found is None:
            if len(candidates) < _CANDIDATES:
                candidates.append(_Candidate(follower))
            found = min(candidates, key=lambda one: one.score)
            found.item = follower
            found.followed = 0
        found.score += score
        found.followed += 1
        self._best[item] = max(candidates, key=lambda one: one.score)
