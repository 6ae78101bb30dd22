"""An array as a picture: a colour for each slot, pale stars, and a frame around what breaks C3."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import hsv_to_rgb
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from cachesim.indexing import Ints
from cachesim.outputs import PathLike
from cachesim.pda.array import PDA
from cachesim.pda.conditions import c3_violations, undecodable_cells
from cachesim.pda.labelled import LabelledArray
from cachesim.units import clip, plural
from cachesim.views.canvas import figure

_WRITTEN = 48
"""Up to this many rows and users, each cell shows its label."""
_PANEL_ROWS = 500
"""A taller array is continued in panels side by side, so that every row keeps its own pixels."""
_MAX_COLUMNS = 1200
"""Users across all panels. Beyond that, rows and users are sampled evenly."""
_MAX_PANELS = 12
_RED = "#d00000"


def draw_array(array: LabelledArray, path: PathLike) -> None:
    F, K = array.F, array.K
    failing = np.empty(0, np.int64) if isinstance(array, PDA) else undecodable_cells(array)
    written = max(F, K) <= _WRITTEN
    panels = max(1, min(math.ceil(F / _PANEL_ROWS), _MAX_PANELS, _MAX_COLUMNS // K))
    per_panel = math.ceil(F / panels)
    row_step, user_step = math.ceil(per_panel / (2 * _PANEL_ROWS)), math.ceil(K / _MAX_COLUMNS)
    longest = max((len(clip(array.name(label), 12)) for label in range(1, array.S + 1)), default=1) if written else 0
    cell = 0.45 if max(F, K) <= 8 else 0.26
    if written:
        width, height = max(3.2, K * max(cell, 0.085 * longest + 0.06) + 0.7), F * cell + 1.1
    else:
        width, height = min(14, max(5, panels * (K * 0.07 + 0.6))), min(9, max(3, per_panel * 0.07 + 1))

    with figure(path, width, height) as drawing:
        for axes, first in zip(drawing.subplots(1, panels, squeeze=False)[0], range(0, F, per_panel), strict=False):
            block = array.array[first : first + per_panel]
            edges = (0.5, K + 0.5, first + len(block) + 0.5, first + 0.5)
            axes.imshow(_colours(block[::row_step, ::user_step]), extent=edges, aspect="auto", interpolation="nearest")
            axes.xaxis.set_major_locator(
                MaxNLocator(K if written else max(2, 8 // panels), integer=True, min_n_ticks=1)
            )
            axes.yaxis.set_major_locator(MaxNLocator(F if written else 10, integer=True, min_n_ticks=1))
            if panels > 2:
                axes.set_xticks([1, K])
            axes.tick_params(length=0, labelsize=7)
            axes.spines[:].set_visible(False)
            if written:
                _write_labels(axes, array)
            _mark(axes, array, failing, written)
            axes.set(xlim=edges[:2], ylim=(first + per_panel + 0.5, edges[3]))
        title = f"K = {K}, F = {F}, S = {array.S}"
        if max(row_step, user_step) > 1:
            title += f" (1 row in {row_step} and 1 user in {user_step} shown)"
        if len(failing):
            title += f"\nred: {plural(len(failing), 'packet')} that cannot be decoded"
            title += "\ndashed: should be a star" * written
        drawing.suptitle(title, fontsize=9)
        drawing.supxlabel("user", fontsize=9)
        drawing.supylabel("packet", fontsize=9)


def _colours(labels: Ints) -> NDArray[Any]:
    """Steps of the golden ratio keep nearby labels far apart in hue."""
    labels = labels.astype(np.int64)
    hsv = np.stack([labels * 0.6180339887 % 1, 0.35 + labels % 3 * 0.12, 0.98 - labels % 2 * 0.1], axis=-1)
    return np.where(labels[..., None] == 0, 0.96, hsv_to_rgb(hsv))


def _write_labels(axes: Axes, array: LabelledArray) -> None:
    axes.hlines(np.arange(array.F) + 0.5, 0.5, array.K + 0.5, "white", lw=1)
    axes.vlines(np.arange(array.K) + 0.5, 0.5, array.F + 0.5, "white", lw=1)
    for (row, user), label in np.ndenumerate(array.array):
        text, colour = (clip(array.name(int(label)), 12), "black") if label else ("\u2217", "grey")
        axes.text(user + 1, row + 1, text, ha="center", va="center", color=colour, fontsize=8)


def _mark(axes: Axes, array: LabelledArray, failing: Ints, written: bool) -> None:
    if not len(failing):
        return
    rows, users = array.slots.rows[failing] + 1, array.slots.users[failing] + 1
    if not written:
        step = math.ceil(len(failing) / 2000)
        axes.plot(users[::step], rows[::step], "o", mfc="none", mec=_RED, mew=1.5, ms=9)
        return
    crossings = {violation.cells[2] for violation in c3_violations(array, failing)}
    frames = [(row + 1, user + 1, 0.34, "black", "--") for row, user in crossings]
    for row, user, half, colour, line in frames + [(*cell, 0.44, _RED, "-") for cell in zip(rows, users, strict=True)]:
        axes.plot(
            user + half * np.array([-1, 1, 1, -1, -1]), row + half * np.array([-1, -1, 1, 1, -1]), line, color=colour
        )
