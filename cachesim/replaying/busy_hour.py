"""The rate that a link must carry when it is busy."""

import numpy as np

from cachesim.indexing import Floats, Ints, ceil_div
from cachesim.replaying.settings import MICROSECONDS
from cachesim.replaying.windows import Windows, elapsed

_FIVE_MINUTES = 300 * MICROSECONDS


class BusyHour:
    """The measured windows, in intervals of the fewest whole windows that span five minutes.

    A window of K requests has no fixed length. It belongs to the five minutes in which its last request comes.
    """

    def __init__(self, times: Floats, windows: Windows, window: int | None) -> None:
        starts = windows.starts[windows.measured.start :]
        self._length = _FIVE_MINUTES if window is None else window * ceil_div(_FIVE_MINUTES, window)
        ends = elapsed(times[np.append(starts[0], starts[1:] - 1)])[1:]
        # Only the intervals that have a window are stored, since there may be very many empty ones.
        numbers, self._interval_of_window = np.unique(ends // self._length, return_inverse=True)
        self.intervals = int(numbers[-1]) - min(int(numbers[0]), 0) + 1

    def bits_per_second(self, sent: Ints, quantile: float) -> float:
        """A quantile over all intervals, as `numpy.quantile` defines it. `sent` is by window."""
        totals = np.sort(np.bincount(self._interval_of_window, sent))
        empty = self.intervals - len(totals)
        place = quantile * (self.intervals - 1) - empty  # the empty intervals stand at the places below 0
        return float(np.interp(place, np.arange(-1, len(totals)), np.append(0, totals))) * 8e6 / self._length
