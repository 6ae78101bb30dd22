"""Draw docs/images/search.png, and print the figures that docs/search.md gives: `python tools/search_picture.py`."""

from pathlib import Path

import numpy as np
from collect import MAX_ROWS, MAX_USERS, constructed_arrays

import cachesim as cs
from cachesim.schemes.collection.store import ARRAYS, BASES, all_stored
from cachesim.views.canvas import figure

PICTURE = Path(__file__).parent.parent / "docs/images/search.png"
BANDS = 10
"""Memory ratios are drawn in this many bands."""


def slots_table() -> np.ndarray:
    """A row for each size: K, F, Z, and then the slots of the lower bound, the best array and the constructions."""
    constructed = {size: int(array.max()) for size, array in constructed_arrays(MAX_USERS, MAX_ROWS).items()}
    best = dict(constructed)
    for entry in all_stored(ARRAYS):
        best[entry[:3]] = min(best[entry[:3]], entry.S)
    return np.array([(*size, cs.least_slots(*size), best[size], constructed[size]) for size in best])


def draw(table: np.ndarray) -> None:
    K, F, Z, least, best, constructed = table.T
    place = (Z * BANDS // F, K - 2)
    counts = np.zeros((BANDS, MAX_USERS - 1))
    np.add.at(counts, place, 1)
    panels = [
        ("Slots above the lower bound", best / least - 1, "Oranges"),
        ("Slots saved against the constructions", 1 - best / constructed, "Blues"),
    ]
    with figure(PICTURE, 9, 3.6) as drawing:
        for axes, (title, shares, colours) in zip(drawing.subplots(1, 2, sharey=True), panels, strict=True):
            totals = np.zeros_like(counts)
            np.add.at(totals, place, 100 * shares)
            edges = (np.arange(1.5, MAX_USERS + 1), np.linspace(0, 1, BANDS + 1))
            mesh = axes.pcolormesh(*edges, totals / counts, cmap=colours, vmin=0)
            axes.set(title=title, xlabel="users K", xticks=range(2, MAX_USERS + 1, 2))
            drawing.colorbar(mesh, format="%g%%")
        drawing.axes[0].set_ylabel("memory ratio Z/F")


def main() -> None:
    table = slots_table()
    draw(table)
    *_, best, constructed = table.T
    saved = 1 - best / constructed
    print(f"sizes: {len(table)}; better than the constructions: {np.count_nonzero(saved)}")
    print(f"slots saved in those: {saved[saved > 0].mean():.0%} on average, {saved.max():.0%} at most")
    print(f"bases: {len(all_stored(BASES))}")


if __name__ == "__main__":
    main()
