"""Prove lower bounds with a SAT solver, for the sizes of the collection. docs/search.md says what to update afterwards.

python tools/prove.py more --minutes 60
python tools/prove.py again
"""

import heapq
import json
import time
from pathlib import Path

import click
from collect import MAX_ROWS, MAX_USERS, PlainArrays, Size, save

import cachesim as cs
from cachesim.indexing import Ints
from cachesim.outputs import output
from cachesim.schemes.collection.facts import FACTS, Fact, read_facts
from cachesim.schemes.collection.store import ARRAYS, all_stored
from cachesim.searching.goal import Goal
from cachesim.searching.proofs.encoding import encode, encode_conjugate
from cachesim.searching.proofs.solver import SOLVER, turns
from cachesim.theory.slot_table import SlotTable

FIRST_BUDGET = 4000
SMALL = 8
"""Sizes with K and F up to this come first."""

folder_option = click.option(
    "--folder", type=click.Path(file_okay=False, exists=True, path_type=Path), default=FACTS.parent
)


class Campaign:
    """Asks for each size whether its lower bound can be reached. A question that stays open gets twice the budget."""

    def __init__(self, folder: Path, notes: Path | None, users: int, packets: int) -> None:
        self.folder = folder
        self.notes = notes
        self.facts = read_facts(folder / FACTS.name)
        self.table = SlotTable(self.facts)
        self.kept_arrays = all_stored(folder / ARRAYS.name)
        self.new_arrays: list[Ints] = []
        arrays = PlainArrays(self.kept_arrays, users, packets)
        self.best = {size: int(arrays.slots(size)) for size in arrays.best}
        self.failed: dict[str, int] = json.loads(notes.read_text()) if notes and notes.exists() else {}

    def least(self, size: Size) -> int:
        K, F, Z = size
        least = self.table.least(K, F, F - Z)
        assert least <= self.best[size], f"the bound {least} is above an array of size {size}"
        return least

    def budget(self, size: Size) -> int:
        return max(FIRST_BUDGET, 2 * self.failed.get(str((*size, self.least(size))), 0))

    def price(self, size: Size) -> float:
        """The lowest goes first. A large formula is slow and seldom decided, and a wide gap is seldom closed."""
        K, F, _ = size
        S = self.least(size)
        price = self.budget(size) * (K * F * S) ** 1.5 * (self.best[size] - S)
        return price / 30 if max(K, F) <= SMALL else price

    def run(self, seconds: float) -> None:
        queue = [(self.price(size), size) for size in self.best]
        heapq.heapify(queue)
        deadline = time.process_time() + seconds
        while queue and time.process_time() < deadline:
            old_price, size = heapq.heappop(queue)
            if self.least(size) < self.best[size]:
                if self.price(size) <= old_price:
                    self.try_bound(size)
                heapq.heappush(queue, (self.price(size), size))

    def try_bound(self, size: Size) -> None:
        S = self.least(size)
        budget = self.budget(size)
        # Either of a question and its conjugate may be far easier than the other, so they take turns.
        is_conjugate = (budget // FIRST_BUDGET).bit_length() % 2 == 1
        question = (encode_conjugate if is_conjugate else encode)(Goal(*size), S, self.table)
        answer = next(turns(question, budget))
        if answer.array is not None:
            pda = cs.PDA(answer.array)
            assert (*size, S) == (pda.K, pda.F, pda.Z, pda.S)
            self.new_arrays.append(pda.array)
            save(self.folder / ARRAYS.name, self.kept_arrays, self.new_arrays)
            self.best[size] = S
        elif answer.exists is False:
            K, F, Z = size
            asked = (K, S, S - (F - Z), F) if is_conjugate else (K, F, Z, S)
            self.facts.append(Fact(*asked, SOLVER, answer.conflicts))
            self.table = SlotTable(self.facts)
            self.least(size)
            write_whole(self.folder / FACTS.name, "".join(fact.line() for fact in self.facts))
        else:
            self.failed[str((*size, S))] = budget
            if self.notes:
                write_whole(self.notes, json.dumps(self.failed))
        outcome = {True: "a better array", False: "no array", None: "not known"}[answer.exists]
        print(f"{time.process_time():.0f} s: {size}, S = {S}: {outcome} after {answer.conflicts} conflicts", flush=True)


def write_whole(file: Path, text: str) -> None:
    with output(file) as stream:
        stream.write(text.encode())


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.option("--minutes", default=60.0, show_default=True, help="Ask no new question after this much CPU time.")
@click.option("--users", default=MAX_USERS, show_default=True, type=click.IntRange(2, MAX_USERS), help="Largest K.")
@click.option("--packets", default=MAX_ROWS, show_default=True, help="Largest F.")
@click.option("--notes", type=click.Path(path_type=Path), help="Keep the budgets that failed here, for the next run.")
@folder_option
def more(minutes: float, users: int, packets: int, notes: Path | None, folder: Path) -> None:
    """Add new facts, and any better array. Each is saved at once, so the run may be stopped at any time."""
    campaign = Campaign(folder, notes, users, packets)
    campaign.run(60 * minutes)
    optimal = sum(campaign.least(size) == S for size, S in campaign.best.items())
    print(f"optimal: {optimal} of {len(campaign.best)} sizes")


@main.command()
@click.option("--conflicts", default=10**9, help="Leave out the facts that needed more conflicts than this.")
@click.option("--solver", help="The name of another solver in python-sat. The default is the one that each fact names.")
@folder_option
def again(conflicts: int, solver: str | None, folder: Path) -> None:
    """Prove each stored fact again, from the facts above it alone."""
    facts = read_facts(folder / FACTS.name)
    chosen = [(number, fact) for number, fact in enumerate(facts) if fact.conflicts <= conflicts]
    for number, fact in chosen:
        budget = 100 * max(fact.conflicts, FIRST_BUDGET)
        question = encode(Goal(*fact[:3]), fact.S, SlotTable(facts[:number]))
        answer = next(turns(question, budget, solver or fact.solver))
        if answer.exists is not False:
            outcome = "is false" if answer.exists else f"was not proved in {budget} conflicts"
            raise click.ClickException(f"line {number + 1}, {fact.line().strip()}, {outcome}")
    print(f"proved again: {len(chosen)} of {len(facts)} facts")


if __name__ == "__main__":
    main()
