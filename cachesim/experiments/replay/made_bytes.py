"""Items' bytes, made on demand from the item and the offset, so that a catalogue of any size needs no storage."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cachesim.indexing import Bytes, Ints
from cachesim.system.layout import Segment
from cachesim.system.library.stores import Store

PERIOD = 4_194_301
"""An item is a ring of so many random bytes, read from a place of its own. No packet size divides this prime."""
_ITEM_STEP = 2_592_221


def made_bytes(item: int, offsets: Ints, width: int) -> Bytes:
    """[offset, byte] The `width` bytes of an item from each offset on. `width` is at most PERIOD."""
    places = (item * _ITEM_STEP % PERIOD + offsets) % PERIOD
    return np.asarray(sliding_window_view(_ring_twice(), width)[places])


class StripeStore(Store):
    """A stripe of some items: the bytes `columns` of each of their packets in one segment.

    XOR works byte by byte, so a stripe can be delivered on its own. An item's packets fall short of F full ones by
    less than F bytes, and so do its stripe's. Cutting the stripe into F packets therefore gives those very pieces.
    """

    def __init__(self, segment: Segment, items: Ints, columns: range) -> None:
        packet_sizes = segment.packet_sizes[items]
        full, tails = segment.full_packets(items)
        widths = np.clip(packet_sizes - columns.start, 0, len(columns))
        tail_widths = np.clip(tails - columns.start, 0, len(columns))
        super().__init__(full * widths + tail_widths)

        rows = np.arange(segment.pda.F)
        for file in np.flatnonzero(self.sizes).tolist():
            item = int(items[file])
            row_offsets = segment.skips[item] + rows * packet_sizes[file] + columns.start
            stripe = made_bytes(item, row_offsets, int(widths[file])).ravel()[: self.sizes[file]]
            self.buffer[self.starts[file] :][: len(stripe)] = stripe


@cache
def _ring_twice() -> Bytes:
    """Twice, so that a run may pass the end."""
    return np.tile(np.frombuffer(np.random.default_rng(0).bytes(PERIOD), np.uint8), 2)
