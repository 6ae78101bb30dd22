"""The lift of a regular array (Wang, Cheng, Wan and Caire, Construction 2, first step)."""

import numpy as np

from cachesim.indexing import Ints, smallest_type
from cachesim.pda.labelled import LabelledArray
from cachesim.pda.phi import Phi


def lifted_array(base: LabelledArray, g: int) -> Ints:
    """Stack g - 1 copies; in copy i, cell eta of label s gets g(s - 1) + <eta + i - 1>_g."""
    slots = base.slots
    dtype = smallest_type(g * base.S)
    turns = ((np.arange(g - 1)[:, None] + np.arange(g)) % g + 1).astype(dtype)  # (copies, g)
    labels_before = (g * np.arange(base.S)).astype(dtype)
    labels = turns[:, None, :] + labels_before[:, None]  # (copies, S, g): each copy's cells, in the order of `slots`
    columns = np.zeros((base.K, g - 1, base.F), dtype)
    columns[slots.users, :, slots.rows] = labels.reshape(g - 1, -1).T
    return columns.reshape(base.K, -1).T


def lifted_phi(base: LabelledArray, g: int) -> Phi:
    """Each new label misses one cell of its old label, and that cell's row is its star row."""
    return Phi(g - 1, base.F, np.roll(base.slots.rows.reshape(-1, g), -1, axis=1).ravel())
