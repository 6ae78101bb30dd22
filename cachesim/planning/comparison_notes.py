"""The sentences below the table of a comparison."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from cachesim.planning.comparison import YOURS, Choice, Comparison
from cachesim.planning.comparison_table import has_distances
from cachesim.planning.family_rows import MORE_USERS
from cachesim.planning.planner.budget import Budget
from cachesim.units import clip, one_line, plural, show_count, show_ratio


def standings(comparison: Comparison) -> Iterator[str]:
    """For each of your schemes, what a paper may claim for it: without pruning, and with it if that can differ."""
    for own in (choice for choice in comparison if choice.family == YOURS):
        rivals = [choice for choice in comparison if choice.family != YOURS and choice.scheme.K == own.scheme.K]
        rivals = [rival for rival in rivals if rival.scheme.memory_ratio <= own.scheme.memory_ratio]
        unpruned = [replace(rival, pruned_load=None) for rival in rivals]
        verdict = " ".join(_standing(replace(own, pruned_load=None), unpruned))
        if not comparison.prune or own.N >= own.scheme.K:
            yield verdict
            continue
        yield f"Without pruning: {verdict}"
        if own.pruned_load is None:
            yield f"With pruning: the load of {_name(own)} is not known."
        else:
            yield f"With pruning: {' '.join(_standing(own, rivals))}"


def _standing(own: Choice, rivals: Sequence[Choice]) -> Iterator[str]:
    """`rivals` have no more memory."""
    name = _name(own)
    as_low = [rival for rival in rivals if rival.load <= own.load]
    as_good = [rival for rival in as_low if rival.scheme.F <= own.scheme.F]
    equal = [rival for rival in as_good if _figures(rival) == _figures(own)]
    better = [rival for rival in as_good if rival not in equal]
    if equal:
        others = f" and {plural(len(equal) - 1, 'other scheme')}" if len(equal) > 1 else ""
        yield f"{name} has the same memory, load and F as {_name(equal[0])}{others}."
    if better:
        best = min(better, key=lambda rival: (rival.scheme.array_rows > own.scheme.array_rows, _figures(rival)))
        memory = "less memory" if best.scheme.memory_ratio < own.scheme.memory_ratio else "the same memory"
        load = "a lower load" if best.load < own.load else "the same load"
        packets = "a smaller F" if best.scheme.F < own.scheme.F else "the same F"
        yield f"{name} is beaten by {_name(best)}, which has {memory}, {load} and {packets}."
        rows = best.scheme.array_rows
        if rows > own.scheme.array_rows:
            yield f"But its packets have different sizes. With one size, it needs F = {show_count(rows)}."
        return
    if equal:
        yield "Among the rivals with no more memory and no higher load, it has no larger F, but not a smaller F."
    elif as_low:
        yield f"{name} has a smaller F than every rival here with no more memory and no higher load."
    elif rivals:
        yield f"{name} has a lower load than every rival here with no more memory."
    else:
        yield f"{name} has no rival here with the same memory or less."
    yield from _limits(own, rivals)


def _limits(own: Choice, rivals: Sequence[Choice]) -> Iterator[str]:
    """What was not tried against a scheme that no rival beats."""
    if own.scheme.topology:
        yield "Only cachesim's own constructions for this network were tried. Published schemes may do better."
        if "ring" in {rival.family for rival in rivals}:
            yield "For a ring, Cheng et al. lower the load by compressing the messages, which cachesim does not."
    elif Budget.of(own.scheme.F).max_F(own.scheme.K) < own.scheme.F:
        yield (
            "The search was limited: `plan` tries only arrays that can be built. Larger rivals came only from the "
            f"families' members for at most {own.scheme.K + min(MORE_USERS, own.scheme.K)} users."
        )
    if own.pruned_load is not None:
        yield "The rivals were chosen by their loads without pruning, so another scheme may do better."
        if any(rival.pruned_load is None for rival in rivals):
            yield 'A rival that is "not pruned" may do better too.'


def _figures(choice: Choice) -> tuple[Fraction, int, Fraction]:
    return choice.load, choice.scheme.F, choice.scheme.memory_ratio


def _name(choice: Choice) -> str:
    """Your own expression may be cut short, since you know it. A rival's is always whole."""
    scheme = choice.scheme
    if scheme.name:
        return f"{scheme.name} (K = {scheme.K}, M/N = {show_ratio(scheme.memory_ratio)})"
    return clip(one_line(scheme.expression)) if choice.family == YOURS else scheme.expression


def table_notes(comparison: Comparison, shown: Sequence[Choice], every: bool) -> Iterator[str]:
    """How the rows were chosen, and what their columns mean."""
    if len(comparison.users) > 1 and not every:
        yield (
            "For each K, each family shows its nearest rival. It has the same memory ratio, or else less memory. "
            "Of those schemes, it has the lowest load with no larger F than yours, or else the smallest F. "
            "If you have no scheme for that K, it has the lowest load. A scheme that beats yours always comes first."
        )
    if any(choice.scheme.is_claimed for choice in shown):
        yield 'A row that is "not built" is known only by its parameters. Nothing here shows that its array exists.'
    if comparison.topology:
        yield (
            f"All rows are for the network of your scheme ({comparison.topology}), with no pruning and no memory "
            "sharing. The bounds of the shared link do not apply."
        )
        return
    if has_distances(comparison):
        yield 'The "optimum" is the optimum under uncoded placement. A scheme with coded placement may beat it.'
    if not comparison.prune:
        yield "These loads count every slot, with no pruning. `plan` may do better by combining these families."
        if any(choice.distance is None for choice in shown):
            yield "With fewer files than users, the optimum under uncoded placement assumes pruning. Add --prune."
    else:
        yield "These loads are the worst over all demands, with pruning."
        yield "The gain, and the choice of each family's members, do not take pruning into account."
        if any(choice.pruned_load is None for choice in shown):
            yield 'A row that is "not pruned" has no known worst case with pruning, so it shows its full load.'
    if any(len(choice.scheme.parts) > 1 for choice in shown):
        yield 'Memory sharing uses packets of two sizes. "equal F" is its F if all have one size.'
    if shown and comparison.memory is not None and comparison.max_F is None:
        yield "Memory sharing uses a family's nearest members, or the pair with the lowest load."
        yield "With --max-f, every pair that fits within that F is tried."
