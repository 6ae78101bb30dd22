"""The question as a file that any SAT solver reads."""

from cachesim.outputs import PathLike, output
from cachesim.searching.goal import Goal
from cachesim.searching.proofs.encoding import check_question, encode
from cachesim.units import plural, whole


def write_dimacs(goal: Goal, S: int, path: PathLike) -> tuple[str, dict[str, int]]:
    """The formula uses none of our bounds, so its proof stands alone. Returns the question in words, and its sizes."""
    S = whole(S, "S, the slots,", 0)
    check_question(goal, S)
    formula = encode(goal, S).formula
    K, F = goal.K, goal.F
    what = f"a PDA with K = {K}, F = {F}, Z = {goal.Z}" if goal.to_label is None else "an array with the given stars"
    asked = f"Is there {what} and at most {plural(S, 'slot')}?"
    comments = [
        f"c {asked}\n",
        f"c Variable 2 + (k * {F} + f) * {S} + s says that user k has label s in row f. All three count from 0.\n",
    ]
    with output(path) as file:
        file.writelines(line.encode() for lines in (comments, formula.dimacs()) for line in lines)
    return asked, {"K": K, "F": F, "S": S, "variables": formula.variables, "clauses": len(formula)}
