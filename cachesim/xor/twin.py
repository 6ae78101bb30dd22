"""The kernel in NumPy, for installs with no compiler and as a second opinion in the tests.

Short packets are XORed many at a time, by fancy indexing into sliding windows over a buffer. That
copies each packet once, so packets long enough to repay a call of their own are XORed in place.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise

import numpy as np
from numpy.typing import NDArray

from cachesim.indexing import Bools, Bytes, Ints, batches, ranges
from cachesim.xor.strips import BUFFER, COUNT, EDGE, LENGTH, SIZE, START, Strips, Sums

LONG = 32 << 10
"""Packets of this many bytes get a call each."""
CHUNK = 256 << 10
"""Bytes of output worked on at a time, so that they stay in the CPU's cache."""
TERMS = 1 << 14
"""Terms located at a time."""


def gather_xor(out: Strips, sources: Strips, sums: Sums, first: int, last: int) -> None:
    _check_strips(out, first, last)
    _check_strips(sources)
    _require(len(out.table) == len(sources.table) and (out.table[:, COUNT] == len(sums)).all())
    low, high = _sums_within(out, first, last)
    if low >= high:
        return
    count, lanes = high - low, sources.table.shape[1]
    _check_sums(sums, lanes, low, high)
    for batch in batches(len(out.table) * count, len(sums.lanes) // max(1, len(sums)), TERMS):
        round_, entry = np.divmod(np.arange(batch.start, batch.stop), count)
        entry += low
        terms = sums.starts[entry + 1] - sums.starts[entry]
        if terms.min() != terms.max():  # sums of one size go together
            order = np.argsort(terms, kind="stable")
            round_, entry, terms = round_[order], entry[order], terms[order]
        offset, length = _locate(out, round_, entry)
        skip = np.maximum(first - offset, 0)
        length = np.maximum(np.minimum(length, last - offset) - skip, 0)
        target = (out.table[round_, BUFFER], out.table[round_, START] + offset + skip, length)

        begin = sums.starts[entry]
        term, owner = ranges(begin, terms), np.repeat(np.arange(len(entry)), terms)
        strip = round_[owner] * lanes + sums.lanes[term]
        offset, available = _locate(sources, strip, sums.packets[term])
        if skip.any():
            offset, available = offset + skip[owner], available - skip[owner]
        table = sources.table.reshape(-1, 6)
        source = table[:, BUFFER][strip], table[:, START][strip] + offset, np.clip(available, 0, length[owner])
        if length.max() >= LONG:
            _xor_long(out.buffers, target, sources.buffers, source, terms)
        else:
            _xor_short(out.buffers, target, sources.buffers, source, owner, term - begin[owner])


Spans = tuple[Ints, Ints, Ints]
"""The buffer, start and length of many runs of bytes."""


def _xor_long(outs: Sequence[Bytes], target: Spans, ins: Sequence[Bytes], source: Spans, terms: Ints) -> None:
    spans = zip(*(column.tolist() for column in source), strict=True)
    for buffer, start, length, count in zip(*(column.tolist() for column in (*target, terms)), strict=True):
        entry = [next(spans) for _ in range(count)]
        for low in range(0, length, CHUNK):
            total = outs[buffer][start + low : start + min(low + CHUNK, length)]
            pieces = [ins[b][s + low : s + min(low + CHUNK, n)] for b, s, n in entry if n > low]
            if len(pieces) >= 2 and len(pieces[0]) == len(pieces[1]) == len(total):
                np.bitwise_xor(pieces.pop(0), pieces.pop(0), out=total)
            else:
                total[:] = pieces.pop() if pieces and len(pieces[-1]) == len(total) else 0
            for piece in pieces:
                head = total[: len(piece)]
                head ^= piece


def _xor_short(
    outs: Sequence[Bytes], target: Spans, ins: Sequence[Bytes], source: Spans, owner: Ints, rank: Ints
) -> None:
    width = int(target[2].max())
    if not width:
        return
    step = max(1, CHUNK // width)
    # Terms of one rank belong to different sums, so one indexed XOR can take them all.
    jobs: dict[int, list[Ints]] = {}
    for members in _alike(owner // step, rank, source[0], source[2]):
        jobs.setdefault(int(owner[members[0]]) // step, []).append(members)
    buffer, start, lengths = target
    in_a_row = (buffer == buffer[0]).all() and (lengths == width).all() and (np.diff(start) == width).all()
    for number, batch in enumerate(batches(len(start), 1, step)):
        shape, first = (batch.stop - batch.start, width), int(start[batch.start])
        total = outs[buffer[0]][first:][: shape[0] * width].reshape(shape) if in_a_row else np.empty(shape, np.uint8)
        pieces = (
            (members, _gather(ins[source[0][members[0]]], source[1][members], int(source[2][members[0]])))
            for members in jobs.get(number, ())
            if source[2][members[0]]
        )
        opening = list(islice(pieces, 2))
        if [packets.shape for _, packets in opening] == [shape, shape]:
            np.bitwise_xor(opening.pop()[1], opening.pop()[1], out=total)
        else:
            total[:] = opening.pop()[1] if opening and opening[-1][1].shape == shape else 0
        for members, packets in chain(opening, pieces):
            rows = slice(None) if len(members) == len(total) else owner[members] - batch.start
            total[rows, : packets.shape[1]] ^= packets
        if not in_a_row:
            _scatter(total, outs, (buffer[batch], start[batch], lengths[batch]))


def _scatter(rows: Bytes, outs: Sequence[Bytes], target: Spans) -> None:
    buffer, start, lengths = target
    for members in _alike(buffer, lengths):
        if length := int(lengths[members[0]]):
            packets = rows if rows.shape == (len(members), length) else rows[members, :length]
            _windows(outs[buffer[members[0]]], length)[start[members]] = packets.view(f"V{length}")[:, 0]


def _alike(*columns: Ints) -> Iterator[Ints]:
    """The positions at which all columns agree, class by class, each in ascending order."""
    varying = [column for column in columns if len(column) and column.min() != column.max()]
    if not varying:
        return iter([np.arange(len(columns[0]))] if len(columns[0]) else [])
    key = np.ravel_multi_index(varying, [int(column.max()) + 1 for column in varying])
    order = np.argsort(key.astype(np.min_scalar_type(key.max())), kind="stable")
    edges = [0, *(np.flatnonzero(np.diff(key[order])) + 1).tolist(), len(order)]
    return (order[low:high] for low, high in pairwise(edges))


def _windows(buffer: Bytes, length: int) -> NDArray[np.void]:
    """Item i is `buffer[i : i + length]`. As one item, and not a row, it is indexed with a single copy."""
    return np.ndarray(len(buffer) - length + 1, f"V{length}", buffer.data, strides=(1,))


def _gather(buffer: Bytes, starts: Ints, length: int) -> Bytes:
    """A copy of runs of one length, as rows."""
    return _windows(buffer, length)[starts].view(np.uint8).reshape(-1, length)


def _sums_within(out: Strips, first: int, last: int) -> tuple[int, int]:
    """A range of sums that covers bytes [first, last) of every strip."""
    if len(out.table) != 1:
        return 0, int(out.table[:, COUNT].max(initial=0))
    size, count, edge = out.table[0, SIZE:].tolist()
    if edge < 0:
        return (min(first // size, count), min(-(-last // size), count)) if size else (0, 0)
    edges = out.packet_edges()
    return int(np.searchsorted(edges[1:], first, "right")), int(np.searchsorted(edges[:-1], last))


def _locate(strips: Strips, strip: Ints, packet: Ints) -> tuple[Ints, Ints]:
    """The offset and length of packets within their strips."""
    table = strips.table.reshape(-1, 6)
    total, size = table[:, LENGTH][strip], table[:, SIZE][strip]
    _require(((packet >= 0) & (packet < table[:, COUNT][strip])).all())
    low = np.minimum(packet * size, total)
    high = np.minimum(low + size, total)
    if len(strips.edges):
        edge = table[:, EDGE][strip]
        uneven = np.flatnonzero(edge >= 0)
        at = edge[uneven] + packet[uneven]
        low[uneven], high[uneven] = strips.edges[at], strips.edges[at + 1]
        _require(((low >= 0) & (low <= high) & (high <= total)).all())
    return low, high - low


def longest(sums: Sums, lengths: Ints, sizes: Ints) -> Ints:
    _check_sums(sums, lengths.shape[1], 0, len(sums))
    result = np.zeros((len(lengths), len(sums)), np.int64)
    for batch in batches(len(sums), len(lengths) * len(sums.lanes) // max(1, len(sums))):
        starts = sums.starts[batch.start : batch.stop + 1]
        lanes, packets = sums.lanes[starts[0] : starts[-1]], sums.packets[starts[0] : starts[-1]]
        packet = np.clip(lengths[:, lanes] - packets * sizes[:, lanes], 0, sizes[:, lanes])
        filled = np.flatnonzero(np.diff(starts))
        result[:, batch.start + filled] = np.maximum.reduceat(packet, starts[filled] - starts[0], axis=1)
    return result


def equal(left: Strips, right: Strips) -> Bools:
    _check_strips(left)
    _check_strips(right)
    _require(len(left.table) == len(right.table))
    same: Bools = left.lengths == right.lengths
    for members in _alike(same, left.table[:, BUFFER], right.table[:, BUFFER], left.lengths):
        length = int(left.lengths[members[0]]) if same[members[0]] else 0
        for batch in batches(len(members) if length else 0, length, CHUNK):
            rows = members[batch]
            if len(rows) == 1:
                a, b = left.view(rows[0]), right.view(rows[0])
                same[rows] = all(np.array_equal(a[span], b[span]) for span in batches(length, 1, CHUNK))
            else:
                a, b = (
                    _gather(s.buffers[s.table[rows[0], BUFFER]], s.table[rows, START], length) for s in (left, right)
                )
                same[rows] = (a == b).all(axis=1)
    return same


def _check_strips(strips: Strips, first: int = 0, last: int = 1 << 60) -> None:
    buffer, start, length, size, count, edge = strips.table.reshape(-1, 6).T
    _require(first >= 0 and ((buffer >= 0) & (buffer < len(strips.buffers))).all())
    room = np.array([len(data) for data in strips.buffers], np.int64)[buffer]
    stop = np.minimum(length, last)
    inside = (first >= stop) | ((start >= -first) & (start <= room - stop))
    edges_fit = (edge < 0) | (count < len(strips.edges) - edge)
    _require((inside & edges_fit & (length >= 0) & (size >= 0) & (count >= 0)).all())


def _check_sums(sums: Sums, lanes: int, low: int, high: int) -> None:
    _require(len(sums.starts) > 0 and len(sums.lanes) == len(sums.packets))
    starts = sums.starts[low : high + 1]
    _require(starts[0] >= 0 and starts[-1] <= len(sums.lanes) and (starts[:-1] <= starts[1:]).all())
    used, packets = sums.lanes[starts[0] : starts[-1]], sums.packets[starts[0] : starts[-1]]
    _require(not len(used) or (min(used.min(), packets.min()) >= 0 and used.max() < lanes))


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("an index or a length is out of range")
