"""Where the packets of a library's files lie."""

import numpy as np

from cachesim.engine.arrays.layout import Segment
from cachesim.engine.library.files import Library
from cachesim.indexing import IDLE, Ints
from cachesim.kernel.strips import Lanes, Strips

_ROWS_PER_LOOKUP = 1000
"""To look up a few files takes as long as to make this many rows of a table."""


class LibraryPackets:
    """The library, as one segment cuts it. The server reads it, and so do caches that are shared views."""

    def __init__(self, library: Library, segment: Segment) -> None:
        self._library = library
        self._segment = segment
        self._of_every_file: Strips | None = None
        self._rows_found = 0
        self.at_once = library.at_once

    def check_unchanged(self, files: Ints) -> None:
        self._library.check_unchanged(files)

    def of(self, files: Ints) -> Lanes:
        """The F packets of each of these files."""
        if self._of_every_file is None:
            if not self._library.store.is_in_memory:
                return self._segment.packets(self._library.strips(files), files)
            # Files in memory never move. A table of them all is made once the lookups have cost as much as it does.
            self._rows_found += _ROWS_PER_LOOKUP + files.size
            if self._rows_found < len(self._library):
                return self._find(files)
            self._of_every_file = self._find(np.append(np.arange(len(self._library)), IDLE))
        return self._of_every_file.pick(files)

    def _find(self, files: Ints) -> Strips:
        store = self._library.store
        segment = self._segment
        starts = store.starts[files] + segment.skips[files]
        return Strips.even(
            (store.buffer,), 0, starts, segment.lengths[files], segment.packet_sizes[files], segment.pda.F
        )
