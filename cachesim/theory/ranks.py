"""The exact verdict on a linear scheme: a party can compute just what is in the span of what it has."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from cachesim import limits
from cachesim.errors import InputError, LimitError
from cachesim.fields.elimination import in_span, independent_rows, span_steps
from cachesim.indexing import Ints
from cachesim.limits import check_memory
from cachesim.pda.conditions import Violation
from cachesim.progress import track
from cachesim.schemes.linear.code import LinearCode, Request, rows_by_sender
from cachesim.schemes.linear.combinations import SERVER, Combinations, Message
from cachesim.schemes.linear.notation import check_symbols
from cachesim.units import clip, plural, show_count

LISTED = 5
"""Violations of each kind that are spelled out."""
_STEPS_PER_CELL = 256
"""The limit on a survey's work follows the limit on cells. By default it allows several minutes."""


@dataclass(frozen=True, repr=False)
class LinearViolation(Violation):
    """For this `demand`, either `user` cannot get `packet`, or the party named `sender` cannot build its message."""

    demand: Request = ()
    sender: str | None = None


@dataclass
class Survey:
    """What the ranks show, over the demands that were tried and that the scheme covers."""

    demands: list[Request] = field(default_factory=list)
    complete: bool = False
    """Whether those are all of the scheme's demands."""
    failing_demands: int = 0
    failing_users: set[int] = field(default_factory=set)
    of_senders: list[Violation] = field(default_factory=list)
    of_users: list[Violation] = field(default_factory=list)
    most_sent: Counter[int] = field(default_factory=Counter)
    """By sender, the most combinations for one demand."""
    most_in_all: int = 0
    most_leaked: int = 0
    """The most packets' worth that a listener with no cache learns about the files."""
    wasteful: dict[str, str] = field(default_factory=dict)
    """A note on the first cache, and one on the first message, that is not linearly independent."""


class _Matrices:
    """The caches, with a column for each packet and for each of some keys."""

    def __init__(self, code: LinearCode, keys: Ints) -> None:
        packets = code.notation.N * code.notation.F
        check_symbols(len(keys), "the number of keys")
        self.keys = keys
        self.columns = np.append(np.arange(packets), keys)
        check_memory(2 * len(self.columns) * sum(cache.rows for cache in code.caches), "checking this linear scheme")
        self.caches = [cache.matrix(self.columns) for cache in code.caches]


def _keys_in(code: LinearCode, lists: Sequence[Combinations]) -> Ints:
    symbols = Combinations.joined(lists).symbols
    return np.unique(symbols[symbols >= code.notation.N * code.notation.F])


def _with_keys_of(code: LinearCode, messages: Sequence[Message], usual: _Matrices) -> _Matrices:
    """The usual matrices, or wider ones if these messages have keys that no cache holds."""
    keys = _keys_in(code, [message.combinations for message in messages])
    has_new_keys = len(keys) and not np.isin(keys, usual.keys).all()
    return _Matrices(code, np.union1d(keys, usual.keys)) if has_new_keys else usual


def _sent(messages: Sequence[Message], matrices: _Matrices) -> list[Ints]:
    rows = sum(message.combinations.rows for message in messages)
    check_memory(8 * len(matrices.columns) * rows, "checking this linear scheme")
    return [message.combinations.matrix(matrices.columns) for message in messages]


def _known_to(
    party: int, code: LinearCode, messages: Sequence[Message], sent: Sequence[Ints], matrices: _Matrices
) -> list[Ints]:
    """The caches that a party reads, and what it hears of `sent`, which has the rows of the first messages."""
    heard = (rows for rows, message in zip(sent, messages, strict=False) if message.reaches(party))
    return [*(matrices.caches[owner] for owner in code.readable(party)), *heard]


def _packets_of(file: int, F: int, matrices: _Matrices) -> Ints:
    return np.eye(F, len(matrices.columns), file * F, np.uint16)


def _check_work(code: LinearCode, tried: Sequence[Request], usual: _Matrices) -> None:
    """Refuse a survey that would take very long.

    Sizes do not tell, because a sparse matrix may or may not fill up. So one user of one demand stands for all.
    """
    ruled = ((demand, code.rule(demand)) for demand in chain([code.usual_demand()], tried))
    demand, messages = next(((demand, sent) for demand, sent in ruled if sent is not None), ((), ()))
    askers = [(user, file) for user, file in enumerate(demand) if file is not None]
    if not askers:
        return
    user, file = askers[-1]
    matrices = _with_keys_of(code, messages, usual)
    known = _known_to(user, code, messages, _sent(messages, matrices), matrices)
    limit = _STEPS_PER_CELL * limits.current().max_cells
    steps_each = limit // (len(tried) * len(askers))
    if span_steps(code.notation.field, known, _packets_of(file, code.notation.F, matrices), steps_each) > steps_each:
        raise LimitError(
            f"checking this linear scheme for {plural(len(tried), 'demand')} and {plural(len(askers), 'user')} "
            f"would take more than the limit of {show_count(limit)} steps of Gaussian elimination "
            f"({_STEPS_PER_CELL} times --max-cells); check a smaller case of the same construction"
        )


def survey(code: LinearCode, seed: int = 0) -> Survey:
    """Try every demand, or a sample if there are too many."""
    found = Survey()
    usual = _Matrices(code, _keys_in(code, code.caches))
    for party, cache in enumerate(usual.caches):
        _note_waste(found, code, cache, "cache", f"the cache of {code.called(party)}")
    tried = code.demands_to_try(seed)
    _check_work(code, tried, usual)
    with track("checking", len(tried), "demand") as advance:
        for demand in tried:
            if (messages := code.rule(demand)) is not None:
                _add_demand(found, code, demand, messages, _with_keys_of(code, messages, usual))
            advance(1)
    if not found.demands:
        raise InputError("the scheme covers none of the demands that were tried, so there is nothing to check")
    # A scheme without `active` may also list demands with idle users. They do not stand for the others.
    own = sum(code.active is not None or None not in demand for demand in found.demands)
    found.complete = own == code.demand_count
    return found


def _add_demand(
    found: Survey, code: LinearCode, demand: Request, messages: Sequence[Message], matrices: _Matrices
) -> None:
    notation = code.notation
    found.demands.append(demand)
    counts = rows_by_sender(messages)
    found.most_sent |= counts
    found.most_in_all = max(found.most_in_all, counts.total())

    sent = _sent(messages, matrices)
    violations = list(_violations(code, demand, messages, sent, matrices))
    found.failing_demands += bool(violations)
    for violation in violations:
        listed = found.of_users if violation.sender is None else found.of_senders
        if len(listed) < LISTED:
            listed.append(violation)
        if violation.user is not None:
            found.failing_users.add(violation.user)

    # A list is all that one sender sends to the same listeners, even if it is written in several lines.
    for sender, listeners in dict.fromkeys((message.sender, message.listeners) for message in messages):
        own = [rows for rows, message in zip(sent, messages, strict=True) if message[1:] == (sender, listeners)]
        what = f"what {code.called(sender)} sends for the demand {clip(notation.demand_name(demand))}"
        _note_waste(found, code, np.concatenate(own), "message", what)
    if sent:
        on_air = np.concatenate(sent)
        of_keys = on_air[:, notation.N * notation.F :]
        leaked = independent_rows(notation.field, on_air).sum() - independent_rows(notation.field, of_keys).sum()
        found.most_leaked = max(found.most_leaked, int(leaked))


def _violations(
    code: LinearCode, demand: Request, messages: Sequence[Message], sent: Sequence[Ints], matrices: _Matrices
) -> Iterator[LinearViolation]:
    """A user is judged as if every message was sent as written."""
    notation = code.notation
    F = notation.F
    start = f"for the demand {clip(notation.demand_name(demand), 200)}"

    for number, (combinations, sender, _) in enumerate(messages):
        if sender < 0:
            continue
        known = _known_to(sender, code, messages, sent[:number], matrices)
        if not (can_build := in_span(notation.field, known, sent[number])).all():
            combination = clip(notation.spell(combinations, int(can_build.argmin())))
            text = f"{start}, {code.called(sender)} cannot build {combination}"
            yield LinearViolation("sender", text, demand=demand, sender=code.party_name(sender))
    for user, file in enumerate(demand):
        if file is not None:
            known = _known_to(user, code, messages, sent, matrices)
            if not (can_get := in_span(notation.field, known, _packets_of(file, F, matrices))).all():
                packet = int(can_get.argmin())
                text = f"{start}, user {user + 1} cannot get {notation.symbol_name(file * F + packet)}"
                yield LinearViolation("rank", text, user=user, packet=packet, demand=demand)


def _note_waste(found: Survey, code: LinearCode, rows: Ints, kind: str, what: str) -> None:
    if kind not in found.wasteful and not (is_new := independent_rows(code.notation.field, rows)).all():
        counts = f"its {len(rows)} combinations have rank {is_new.sum()}"
        found.wasteful[kind] = f"{what} is not linearly independent, so it wastes space: {counts}"


def why_no_bound(code: LinearCode, found: Survey) -> str | None:
    """Why the bounds for the shared link say nothing about this scheme. None if they do."""
    if found.failing_demands:
        return "the scheme does not work"
    if not found.complete:
        return "not all demands were checked, so the worst one is not known"
    if code.nodes or code.reads or {*found.most_sent} - {SERVER}:
        return "here the server is not the only sender, or users have other caches than their own"
    return None
