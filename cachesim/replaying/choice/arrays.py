"""The arrays that a replay tries, and the limits on their subpacketization."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from cachesim import limits
from cachesim.indexing import Ints
from cachesim.planning.planner.envelope import envelope
from cachesim.replaying.settings import Catalogue, Setting
from cachesim.replaying.traffic import Ranking
from cachesim.replaying.windows import Windows
from cachesim.schemes.operators.share import share
from cachesim.schemes.scheme import Scheme

_FEWER_COLUMNS = (256, 64, 48, 32, 24, 16, 12, 8, 6, 4)
_ALWAYS_PLANNED_FOR = 64


def most_columns(windows: Windows, setting: Setting) -> int:
    """The columns of the widest arrays that are tried. If few receivers ask at once, more would only stay idle."""
    askers = windows.receivers_before(windows.measured.start)
    fullest_window = int(np.diff(windows.starts[: windows.measured.start + 1]).max(initial=0))
    return min(setting.K, max(_ALWAYS_PLANNED_FOR, 2 * min(askers, fullest_window)))


def typical_size(sizes: Ints) -> int:
    """The median, of the items that have any bytes."""
    sizes = sizes[sizes > 0]
    return int(np.median(sizes)) if len(sizes) else 0


def allowed_F(ranking: Ranking, catalogue: Catalogue, min_packet: int) -> int:
    """Into how many packets a typical item can be cut."""
    for_seen = typical_size(ranking.cacheable("seen")) // min_packet
    own = typical_size(ranking.cacheable(catalogue)) // min_packet
    # Asking the planner is the slowest step of a search, so the catalogues share its answer if they nearly agree.
    return for_seen if abs(own - for_seen) <= own // 16 else own


def affordable_F(windows: Windows, setting: Setting) -> int:
    """The largest F that is searched, whatever the size of the items. Counting takes F steps for each request."""
    requests = int(windows.starts[windows.measured.start])
    F = min((1 << 30) // max(requests, 1), (1 << 23) // most_columns(windows, setting), 1 << 16)
    return max(1 << 10, (1 << F.bit_length()) // 2)  # rounded down to a power of 2


def schemes_to_try(windows: Windows, ranking: Ranking, setting: Setting, catalogue: Catalogue) -> list[Scheme]:
    """The best schemes for several numbers of columns, widest first."""
    if setting.scheme:
        return [setting.scheme]
    most = most_columns(windows, setting)
    max_F = min(allowed_F(ranking, catalogue, setting.min_packet), affordable_F(windows, setting))
    if max_F < 2 or most < 2 or not setting.cache_bytes:
        return []
    widths = [most, *(columns for columns in _FEWER_COLUMNS if columns < most)]
    return [scheme for columns in widths for scheme in _best_schemes(columns, max_F)]


def _best_schemes(K: int, max_F: int) -> list[Scheme]:
    """The planner's best arrays, and memory sharing between its best arrays with half as many rows."""
    arrays = _envelope(K, max_F, limits.current())
    smaller = _envelope(K, max_F // 2, limits.current())
    halfway = [share(a, b, (a.memory_ratio + b.memory_ratio) / 2) for a, b in pairwise(smaller)]
    return [scheme for scheme in dict.fromkeys([*smaller, *arrays, *halfway]) if 0 < scheme.memory_ratio < 1]


def has_large_packets(scheme: Scheme, typical_bytes: int, setting: Setting) -> bool:
    """Whether a typical coded item has packets of at least --min-packet. A scheme that was given always passes."""
    return setting.scheme is not None or scheme.smallest_packet(typical_bytes) >= setting.min_packet


@lru_cache(maxsize=64)
def _envelope(K: int, max_F: int, _limits: limits.Limits) -> list[Scheme]:
    """A sweep asks for the same ones again and again. They depend on the limits too."""
    return envelope(K, max_F)
