"""Lower bounds on the slots of a (K, F, Z, S) array. They bound PDAs, and not every caching scheme."""

from cachesim.errors import InputError, LimitError
from cachesim.schemes.collection.facts import FACTS, read_facts
from cachesim.theory.slot_table import SlotTable, by_ordering, fits_table, shared_table
from cachesim.units import show_count, whole

_MAX_STEPS = 1 << 22
"""The limit on the steps of `_nested_ceilings` for one answer. This many take a few seconds."""
_MAX_ROWS_REMOVED = 256
"""A larger array is not brought down to the size of a table."""


def least_slots(K: int, F: int, Z: int) -> int:
    """A lower bound on S for every PDA with this K, F and Z. It may not be tight.

    It is the best of three formulas, of what follows from smaller arrays, and of what a SAT solver proved for those.

    Args:
        K: The users, or columns.
        F: The packets of a file, or rows.
        Z: The stars in each column.

    >>> least_slots(K=6, F=4, Z=2), least_slots(K=6, F=12, Z=8)
    (4, 6)
    >>> least_slots(K=6, F=6, Z=2)
    11
    """
    K = whole(K, "K", 1)
    F = whole(F, "F", 1)
    Z = whole(Z, "Z", 0)
    if Z > F:
        raise InputError(f"least_slots needs Z <= F, got F={show_count(F)}, Z={show_count(Z)}")
    return max(least_by_formulas(K, F, Z), _by_smaller_arrays(K, F, Z, shared_table(with_facts=True)))


def least_by_counting(K: int, F: int, Z: int) -> int:
    """`least_slots` without the facts that a solver proved."""
    return max(least_by_formulas(K, F, Z), _by_smaller_arrays(K, F, Z, shared_table(with_facts=False)))


def least_by_formulas(K: int, F: int, Z: int) -> int:
    """The best of the three formulas."""
    if Z == F:
        return 0
    if Z == 0:
        return K * F
    _check_steps(min(K, F - Z), K, F)
    return _by_conjugate(K, F, Z, at_least=max(_nested_ceilings(K, F, Z), by_ordering(K, F, Z)))


def why_at_least(K: int, F: int, Z: int, S: int) -> str:
    """The simplest argument that such a PDA has S slots or more. `least_slots` must be at least S."""
    if S <= F - Z:
        return "because the labels of a column all differ"
    if _nested_ceilings(K, F, Z) >= S:
        return "by the nested-ceilings bound of Cheng et al."
    if by_ordering(K, F, Z) >= S:
        return "by the optimum under uncoded placement"
    if _nested_ceilings(K, S - 1, S - 1 - (F - Z)) > F:
        return "by the nested-ceilings bound on the conjugate array, in which rows and labels are swapped"
    counting = shared_table(with_facts=False)
    if _by_smaller_arrays(K, F, Z, counting) >= S:
        return f"by counting: {_last_rule(K, F, Z, S, counting)}"
    stored = {fact[:4] for fact in read_facts(FACTS)}
    if stored & {(K, F, Z, S - 1), (K, S - 1, S - 1 - (F - Z), F)}:
        return f"because a SAT solver showed that {S - 1} slots are too few (a stored result)"
    rule = _last_rule(K, F, Z, S, shared_table(with_facts=True))
    return f"by counting from a SAT solver's stored result: {rule}"


def _last_rule(K: int, F: int, Z: int, S: int, table: SlotTable) -> str:
    """A rule of `slot_table` that gives this bound, with the size to which it leads."""
    fullest = K - K * Z // F
    rest = _by_smaller_arrays(fullest, F - 1, Z, table)
    if fullest + rest >= S:
        return (
            f"some row has {fullest} labels, and their columns hold a {fullest, F - 1, Z} PDA, which needs {rest} more"
        )
    for size in ((K - K * (F - Z) // F, F - 1, Z - 1), (K - 1, F, Z), (K, F, Z + 1)):
        if size[2] >= 0 and _by_smaller_arrays(*size, table) >= S:
            return f"the array contains a {size} PDA, which needs as many"
    swapped = (K, S - 1, S - 1 - (F - Z))
    return f"with {S - 1} slots, swapping rows and labels would give a {swapped} PDA with too few slots, only {F}"


def broken_bound(K: int, F: int, Z: int, S: int) -> str | None:
    """Why there is no (K, F, Z, S) PDA, if a bound says so. A bound that would take too long is not tried."""
    D = F - Z
    if S > K * D:
        return f"it has only K(F - Z) = {show_count(K * D)} cells for its labels"
    if not D:
        return None
    if (least := by_ordering(K, F, Z)) > S:
        return f"by the optimum under uncoded placement, S is at least {show_count(least)}"
    if min(K, D) * (1 + max(K, F, S).bit_length() // 2048) > _MAX_STEPS:
        return None
    if (least := _nested_ceilings(K, F, Z)) > S:
        return f"by the nested-ceilings bound of Cheng et al., S is at least {show_count(least)}"
    if (least := _nested_ceilings(K, S, S - D)) > F:
        return f"by the nested-ceilings bound on its conjugate, so few slots need an F of at least {show_count(least)}"
    if (least := _by_smaller_arrays(K, F, Z, shared_table(with_facts=True))) > S:
        return f"{why_at_least(K, F, Z, least)}, S is at least {show_count(least)}"
    return None


def _by_smaller_arrays(K: int, F: int, Z: int, table: SlotTable) -> int:
    """The table's bound. For a larger array, its rule 2 first takes off the fullest row, again and again."""
    D = F - Z
    removed_labels = 0
    for rows in range(F, F - min(D, _MAX_ROWS_REMOVED), -1):
        if fits_table(K, rows - Z):
            return removed_labels + table.least(K, rows, rows - Z)
        K -= K * Z // rows
        removed_labels += K
    return removed_labels


def _nested_ceilings(K: int, F: int, Z: int) -> int:
    """n_1 + ... + n_D, for D = F - Z, n_0 = K and n_(i+1) = ceil(n_i (D - i) / (F - i)).

    Some i rows are all labelled in n_i columns, and C3 keeps those labels apart (Cheng, Jiang, Yan, Tang and Cao).
    """
    total = 0
    columns = K
    rows_left = F  # F - i; the step is then n_(i+1) = n_i - floor(n_i Z / rows_left)
    while rows_left > Z:
        unchanged = max(0, rows_left - max(columns * Z, Z))  # steps whose floor is 0, all taken at once
        total += unchanged * columns
        rows_left -= unchanged
        if rows_left > Z:
            columns -= columns * Z // rows_left
            total += columns
            rows_left -= 1
    return total


def _by_conjugate(K: int, F: int, Z: int, at_least: int) -> int:
    """The least S from `at_least` on whose conjugate, a (K, S, S - D, F) array, passes the nested ceilings."""
    D = F - Z

    def passes(S: int) -> bool:
        return _nested_ceilings(K, S, S - D) <= F

    if passes(at_least):
        return at_least
    too_few = at_least
    enough = K * D  # every labelled cell has a slot of its own
    _check_steps(min(K, D) * enough.bit_length(), K, F)
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if passes(middle):
            enough = middle
        else:
            too_few = middle
    return enough


def _check_steps(steps: int, K: int, F: int) -> None:
    if steps > _MAX_STEPS:
        raise LimitError(f"the bounds on S would take too long for K = {show_count(K)} and F = {show_count(F)}")
