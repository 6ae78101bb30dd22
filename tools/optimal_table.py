"""Write docs/optimal.md and docs/optimal.csv from the bounds and the collection: `python tools/optimal_table.py`."""

from pathlib import Path

from collect import MAX_ROWS, MAX_USERS, PlainArrays

from cachesim.schemes.collection.facts import FACTS, read_facts
from cachesim.schemes.collection.store import ARRAYS, all_stored
from cachesim.theory.slot_bounds import least_by_counting, least_slots
from cachesim.theory.slot_table import SlotTable

DOCS = Path(__file__).parent.parent / "docs"
CONFIRMED = Path(__file__).with_name("confirmed.txt")
SMALL = 8

PAGE = """\
# The fewest slots of small arrays

Each entry is the smallest S of a (K, F, Z, S) PDA. A dagger (†) marks an entry whose lower bound
[rests on a SAT solver](search.md#what-a-proof-rests-on).
`cachesim search --users K --packets F --stars Z` prints the array.

{table}

[optimal.csv](optimal.csv) has all {sizes:,} sizes with 2 <= K <= {users}, F <= {packets} and 0 < Z < F.
The best array is proved optimal in {optimal:,} of them: {bound:,} by counting, and {solver:,} with the solver.

The solver proved {facts} [stored results](../cachesim/schemes/collection/facts.txt), each listed with its effort.
A second program [confirmed {confirmed}](../tools/confirmed.txt) of them, and gave up on the rest.
Without the rest, {trusted:,} sizes are still proved, and {doubtful} of the entries above would change.

| column | meaning |
|---|---|
| `least_S`, `least_by` | The lower bound, and its proof: `bound` for counting alone, or `solver` |
| `best_S`, `array` | The best S that we have, and its source: `construction` or [`found`](search.md#the-collection) |
| `proved_by` | The same as `least_by` if that array is optimal. It is empty if this is not known. |
| `confirmed_S` | The lower bound from counting and the confirmed results alone |

`python tools/optimal_table.py` writes this page and that file.
"""


def records() -> list[dict]:
    arrays = PlainArrays(all_stored(ARRAYS), MAX_USERS, MAX_ROWS)
    confirmed = SlotTable(read_facts(CONFIRMED))
    rows = []
    for size in sorted(arrays.best):
        least = least_slots(*size)
        best = arrays.slots(size)
        assert least <= best, f"the bound {least} is above an array of size {size}"
        least_by = "bound" if least == least_by_counting(*size) else "solver"
        array = "construction" if best == arrays.constructed[size] else "found"
        proved_by = least_by if least == best else ""
        row = {"least_S": least, "least_by": least_by, "best_S": best, "array": array, "proved_by": proved_by}
        row["confirmed_S"] = max(least_by_counting(*size), confirmed.least(size[0], size[1], size[1] - size[2]))
        rows.append(dict(zip("KFZ", size, strict=True)) | row)
    return rows


def small_table(rows: list[dict]) -> str:
    lines: dict[tuple[int, int], list[str]] = {}
    for row in rows:
        if max(row["K"], row["F"]) <= SMALL:
            entry = str(row["best_S"]) if row["proved_by"] else f"{row['least_S']} to {row['best_S']}"
            mark = "†" if row["least_by"] == "solver" else ""
            lines.setdefault((row["F"], row["Z"]), []).append(entry + mark)
    heading = ["F", "Z", *(f"K = {K}" for K in range(2, SMALL + 1))]
    table = [heading, ["--:"] * len(heading), *([*map(str, size), *entries] for size, entries in lines.items())]
    return "\n".join(f"|{'|'.join(line)}|" for line in table)


def pages() -> dict[Path, str]:
    rows = records()
    proofs = [row["proved_by"] for row in rows if row["proved_by"]]
    small = [row for row in rows if max(row["K"], row["F"]) <= SMALL]
    doubtful = sum(row["confirmed_S"] < row["least_S"] for row in small)
    page = PAGE.format(
        facts=len(read_facts(FACTS)),
        confirmed=len(read_facts(CONFIRMED)),
        trusted=sum(row["confirmed_S"] == row["best_S"] for row in rows),
        doubtful=doubtful or "none",
        table=small_table(rows),
        sizes=len(rows),
        users=MAX_USERS,
        packets=MAX_ROWS,
        optimal=len(proofs),
        bound=proofs.count("bound"),
        solver=proofs.count("solver"),
    )
    lines = [rows[0].keys(), *(row.values() for row in rows)]
    csv = "".join(",".join(map(str, line)) + "\n" for line in lines)
    return {DOCS / "optimal.md": page, DOCS / "optimal.csv": csv}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
