import ctypes
import mmap
import random
import subprocess
import sys
from unittest import mock

import model
import numpy as np
import pytest
from hypothesis import given, strategies as st

import cachesim as cs
from cachesim.kernel import memory, xor as kernel
from cachesim.kernel.backend import AVAILABLE, NATIVE, PREFETCHES, current_backend, current_prefetch, use_backend
from cachesim.kernel.strips import BUFFER, COUNT, EDGE, LENGTH, SIZE, START, Strips, Sums
from cachesim.kernel.xor import filled_bytes, gather_xor, lay_out, mark_differences


def strip(buffer, start, length, size, count):
    return Strips.even([buffer], 0, start, np.array([length]), size, count)


def one_lane(sums):
    starts = np.cumsum([0, *map(len, sums)])
    return Sums(starts, np.zeros(starts[-1], int), np.array([p for entry in sums for p in entry], int))


def check(size, sums, count, offset=0, **options):
    data = random.Random(size).randbytes(offset + size * count)
    source = strip(np.frombuffer(data, np.uint8), offset, size * count, size, count)
    block = np.full(offset + size * len(sums) + 9 + 64, 0xAA, np.uint8)
    buffer = block[-block.ctypes.data % 64 :][: len(block) - 64]  # so that `offset` is the place in a cache line
    gather_xor(strip(buffer, offset, size * len(sums), size, len(sums)), source[:, None], one_lane(sums), **options)
    edge = model.packets(data[offset:], count)
    expected = b"".join(model.xor([edge[p] for p in entry], size) for entry in sums)
    assert buffer.tobytes() == b"\xaa" * offset + expected + b"\xaa" * 9


@pytest.mark.parametrize("stream", [False, True])
def test_every_length_at_odd_offsets(backend, monkeypatch, stream):
    monkeypatch.setattr(kernel, "STREAM_FROM", 0 if stream else 1 << 60)
    for size in [*range(301), 1023, 4097, 16384, 70001]:
        check(size, [[0], [1, 2], [], [4, 0, 3], [2, 2]], 5, offset=size % 67 | 1)


@pytest.mark.parametrize("native", NATIVE)
@pytest.mark.parametrize("prefetch", PREFETCHES)
@pytest.mark.parametrize("stream", [False, True])
def test_every_loop_on_each_side_of_its_thresholds(native, prefetch, monkeypatch, stream):
    monkeypatch.setattr(kernel, "STREAM_FROM", 0 if stream else 1 << 60)
    sums = [[0], [1, 2], [], [4, 0, 3], *([n % 5 for n in range(terms)] for terms in (16, 17, 31, 32, 37))]
    with use_backend(native, prefetch):
        for size in (128, 129, 255, 256, 257, 320, 384, 385, 511, 1024, 1025, 1343, 4096, 4097, 9001):
            for offset in (0, 1, 47):
                check(size, sums, 5, offset)


@pytest.mark.parametrize("native", NATIVE)
@pytest.mark.parametrize("prefetch", PREFETCHES)
def test_streaming_from_each_place_in_a_cache_line(native, prefetch, monkeypatch):
    monkeypatch.setattr(kernel, "STREAM_FROM", 0)
    sums = [[0], [1, 2], [], [3], [4, 0, 3], [n % 5 for n in range(37)]]
    with use_backend(native, prefetch):
        for size in (64, 256, 257, 272, 319, 1024, 1400, 4144):
            for offset in (*range(0, 64, 8), 1, 63):
                check(size, sums, 5, offset)


@pytest.mark.parametrize("native", NATIVE)
@pytest.mark.parametrize("size", [7, 64, 200, 256, 1400, 4096, 300_001])
@pytest.mark.parametrize("stream_from", [0, 1 << 60])
def test_a_call_that_times_the_loops_gives_the_same_bytes(native, size, stream_from, monkeypatch):
    """Each call reads 3 MiB, so it is cut into turns, which end in the middle of packets."""
    monkeypatch.setattr(kernel, "STREAM_FROM", stream_from)
    rng = np.random.default_rng(size)
    count = (1 << 20) // size
    packets = rng.integers(0, 256, (count, size), np.uint8)
    terms = rng.integers(0, count, (count, 3))
    expected = np.bitwise_xor.reduce(packets[terms], axis=1).tobytes()
    sums = Sums(3 * np.arange(count + 1), np.zeros(terms.size, int), terms.ravel())
    source = strip(packets.ravel(), 0, packets.size, size, count)[:, None]
    for offset in range(0, 64, 7):
        buffer = np.zeros(offset + packets.size + 64, np.uint8)
        with use_backend(native, "auto"):
            gather_xor(strip(buffer, offset, packets.size, size, count), source, sums)
        assert buffer.tobytes() == bytes(offset) + expected + bytes(64)


@pytest.mark.parametrize("size", range(1, 17))
def test_tiny_packets_at_the_end_of_a_buffer(backend, size):
    """The tiny loop reads 16 bytes where it may. A page that cannot be read shows if it does so where it may not."""
    if sys.platform == "win32":
        pytest.skip("needs mprotect")
    page = mmap.PAGESIZE
    pages = np.frombuffer(mmap.mmap(-1, 2 * page), np.uint8)
    pages[:page] = np.frombuffer(model.random_files([page])[0], np.uint8)
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(pages.ctypes.data + page), ctypes.c_size_t(page), 0) == 0
    count = 20
    sums = [[p, (7 * p + 1) % count] for p in range(count)]
    for spare in range(18):
        start = page - spare - size * count
        packets = model.packets(pages[start : page - spare].tobytes(), count)
        even = strip(pages[:page], start, size * count, size, count)
        uneven = Strips.uneven([pages[:page]], start, even.packet_edges()[None])
        for source in (even, uneven):
            out = np.zeros(size * count, np.uint8)
            gather_xor(strip(out, 0, len(out), size, count), source[:, None], one_lane(sums))
            assert out.tobytes() == b"".join(model.xor([packets[p] for p in terms], size) for terms in sums)


def test_sums_of_1_to_300(backend):
    rng = random.Random(1)
    for size in (1, 64, 203):
        check(size, [[rng.randrange(50) for _ in range(n)] for n in range(1, 301)], 50, offset=3)


def test_threads_split_the_work(backend, monkeypatch):
    monkeypatch.setattr(kernel, "BYTES_PER_THREAD", 1)
    monkeypatch.setattr(kernel, "cores", lambda: 8)
    for size in (0, 5, 333, 40_000):
        check(size, [[0, 1], [2], [1, 2, 3]], 4, offset=1, threads=5)


@given(st.integers(0, 10**6), st.sampled_from([2, 5, 20, 200, 3000, 40_000]))
def test_ragged_rounds_and_windows(seed, scale):
    rng = random.Random(seed)
    rounds, lanes, count = rng.randint(1, 3), rng.randint(1, 4), rng.randint(1, 5)
    files = model.random_files([rng.randrange(scale * count) for _ in range(rounds * lanes)], seed)
    lengths = np.array([len(file) for file in files]).reshape(rounds, lanes)
    buffers, which = [np.frombuffer(file, np.uint8) for file in files], np.arange(len(files)).reshape(lengths.shape)
    sources = Strips.even(buffers, which, 0, lengths, -(-lengths // count), count)
    terms = [[(rng.randrange(lanes), rng.randrange(count)) for _ in range(rng.randrange(20))] for _ in range(6)]
    flat = np.array([term for entry in terms for term in entry], int).reshape(-1, 2)
    sums = Sums(np.cumsum([0, *map(len, terms)]), flat[:, 0], flat[:, 1])
    pieces = [[[model.packets(files[r * lanes + k], count)[j] for k, j in g] for g in terms] for r in range(rounds)]
    wanted = [[rng.randrange(scale) for _ in terms] for _ in range(rounds)]
    low = rng.randrange(3 * scale)
    window = range(low, low + rng.randrange(6 * scale))
    stream_from = rng.choice([0, 1 << 60])

    for name in AVAILABLE:
        buffer = np.full(rounds * 6 * scale, 0xAA, np.uint8)
        out = Strips.uneven([buffer], np.arange(rounds) * 6 * scale, np.cumsum([[0, *row] for row in wanted], axis=1))
        with use_backend(name, rng.choice(PREFETCHES)), mock.patch.object(kernel, "STREAM_FROM", stream_from):
            gather_xor(out, sources, sums, window=window)
            found = lay_out(sums, sources, rounds).packet_lengths()
        for r in range(rounds):
            whole = b"".join(map(model.xor, pieces[r], wanted[r]))
            expected = bytearray(b"\xaa" * len(whole))
            expected[window.start : window.stop] = whole[window.start : window.stop]
            assert out.view(r).tobytes() == expected
            assert all(found[r, s] == max(map(len, entry)) for s, entry in enumerate(pieces[r]) if entry)


@pytest.mark.parametrize("edges", [[0, 0, 0], [0, 0, 4], [0, 4, 4]])
@pytest.mark.parametrize("window", [range(0), range(4, 4), range(4, 9), range(9, 2)])
def test_a_window_with_nothing_in_it_writes_nothing(backend, edges, window):
    _, sources, sums = job()
    buffer = np.full(9, 0xAA, np.uint8)
    gather_xor(Strips.uneven([buffer], 0, np.array([edges])), sources, sums, window=window)
    assert buffer.tobytes() == b"\xaa" * 9


def job(size=16):
    out = strip(np.zeros(2 * size, np.uint8), 0, 2 * size, size, 2)
    return out, strip(np.zeros(4 * size, np.uint8), 0, 4 * size, size, 4)[:, None], one_lane([[0, 1], [2, 3]])


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize(
    ("column", "value"),
    [(BUFFER, 1), (BUFFER, -1), (START, 1), (START, -1), (START, 2**63 - 1), (LENGTH, 65), (LENGTH, 2**62),
     (SIZE, -1), (COUNT, 1), (COUNT, -1), (EDGE, 0), (EDGE, 2**62)],
)  # fmt: skip
def test_a_bad_strip_raises(backend, side, column, value):
    arguments = job()
    arguments[side].table[..., column] = value
    with pytest.raises(ValueError, match="out of range"):
        gather_xor(*arguments)


@pytest.mark.parametrize(
    ("name", "at", "value"),
    [("lanes", 3, 1), ("lanes", 0, -1), ("packets", 3, 4), ("packets", 1, -1), ("packets", 0, 2**31 - 1),
     ("starts", 0, -1), ("starts", 2, 5), ("starts", 1, 2**62), ("starts", 2, 1)],
)  # fmt: skip
@pytest.mark.parametrize("size", [1, 9, 16, 5000])
def test_a_bad_index_raises(backend, name, at, value, size):
    out, sources, sums = job(size)
    getattr(sums, name)[at] = value
    with pytest.raises(ValueError, match="out of range"):
        gather_xor(out, sources, sums)


@pytest.mark.parametrize("edges", [[0, 16, 32, 99, 64], [0, -5, 32, 48, 64], [0, 40, 32, 48, 64]])
def test_bad_edges_raise(backend, edges):
    out, _, sums = job()
    with pytest.raises(ValueError, match="out of range"):
        gather_xor(out, Strips.uneven([np.zeros(64, np.uint8)], 0, np.array([edges]))[:, None], sums)


def test_a_last_lane_follows_the_others_in_each_round(backend):
    sources = Strips.even([np.arange(8, dtype=np.uint8)], 0, np.array([[0], [4]]), np.full((2, 1), 4), 2, 2)
    last_lane = Strips.uneven([np.array([16, 32, 64, 128], np.uint8)], np.array([0, 2]), np.array([[0, 2], [0, 1]]))
    buffer = np.zeros(4, np.uint8)
    out = Strips.even([buffer], 0, np.array([0, 2]), np.full(2, 2), 2, 1)
    sums = Sums(np.array([0, 2]), np.array([0, 1]), np.array([1, 0]))
    gather_xor(out, sources, sums, last_lane)
    assert buffer.tolist() == [2 ^ 16, 3 ^ 32, 6 ^ 64, 7]
    with pytest.raises(ValueError):
        gather_xor(out, sources, sums, last_lane[:1])


@pytest.mark.parametrize("dtype", [np.int8, np.int64])
def test_lanes_can_be_picked_from_a_table(backend, dtype):
    table = Strips.even([np.array([1, 2, 4, 8, 16, 32], np.uint8)], 0, np.array([0, 2, 4]), np.full(3, 2), 2, 1)
    buffer = np.zeros(4, np.uint8)
    out = Strips.even([buffer], 0, np.array([0, 2]), np.full(2, 2), 2, 1)
    sums = Sums(np.array([0, 2]), np.array([0, 1]), np.array([0, 0]))
    gather_xor(out, table.pick(np.array([[1, 9, 0], [-1, 9, 1]], dtype)[:, ::2]), sums)
    assert buffer.tolist() == [4 ^ 1, 8 ^ 2, 16 ^ 4, 32 ^ 8]
    for bad in (3, -4, np.iinfo(dtype).max, np.iinfo(dtype).min):
        with pytest.raises(ValueError, match="out of range"):
            gather_xor(out, table.pick(np.array([[0, 1], [2, bad]], dtype)), sums)


@pytest.mark.parametrize("lengths", [[6, 6, 6], [6, 6, 5], [6, 9, 0], [0, 0, 0]])
@pytest.mark.parametrize("kept", [None, [[True, False, True], [False, False, True]]])
def test_room_for_each_sum_is_its_longest_packet(backend, lengths, kept):
    terms = [[(0, 0), (1, 2)], [(1, 1)], [(0, 2)]]
    sums = Sums(np.array([0, 2, 3, 4]), np.array([0, 1, 1, 0]), np.array([0, 2, 1, 2]))
    table = Strips.even([], 0, 0, np.array(lengths), -(-np.array(lengths) // 3), 3)
    picks = [[0, 1], [2, 0]]
    packets = [model.packets(bytes(length), 3) for length in lengths]
    expected = np.array([[max(len(packets[files[k]][j]) for k, j in one) for one in terms] for files in picks])
    expected *= np.array(kept or 1)

    room = lay_out(sums, table.pick(np.array(picks)), 2, kept and np.array(kept))
    assert room.packet_lengths().tolist() == expected.tolist()
    assert [np.diff(room.packet_edges(r)).tolist() for r in range(2)] == expected.tolist()
    assert room.table[:, START].tolist() == [0, expected[0].sum()]
    assert room.lengths.tolist() == expected.sum(axis=1).tolist()
    with pytest.raises(ValueError, match="out of range"):
        lay_out(sums, table.pick(np.array([[0, 1], [3, 0]])), 2)


def test_an_index_too_wide_for_the_kernel_raises():
    with pytest.raises(ValueError, match="out of range"):
        Sums.copies(np.array([2**32]))


def test_a_read_only_output_raises(backend):
    out, sources, sums = job()
    out.buffers[0].setflags(write=False)
    with pytest.raises(ValueError, match="read-only"):
        gather_xor(out, sources, sums)


@pytest.mark.parametrize("size", [1, 100, 600_000])
def test_a_comparison_sees_every_byte(backend, size):
    data = np.frombuffer(model.random_files([4 * size])[0], np.uint8)
    lengths = np.array([size, size, 0, size, size])
    strips = Strips.even([data], 0, np.array([3, 1, 0, 2, 0]) * size, lengths, lengths, 1)
    joined = np.concatenate([strips.view(number) for number in range(5)])
    owners = np.repeat(np.arange(5), lengths)
    for first, last in [(0, 4 * size), (size // 2, 3 * size + 1), (size, 2 * size), (4 * size - 1, 4 * size)]:
        for flipped in ([], [first], [last - 1], [first, (first + last) // 2, last - 1]):
            piece = joined.copy()
            piece[flipped] ^= 128
            marks = np.zeros(5, bool)
            assert mark_differences(marks, piece[first:last], strips, first) == bool(flipped)
            assert set(np.flatnonzero(marks)) == set(owners[flipped])
    for marks, first in [(np.zeros(4, bool), 0), (np.zeros(5, bool), -1)]:
        with pytest.raises(ValueError, match="out of range"):
            mark_differences(marks, joined, strips, first)


def test_filled_bytes(backend):
    for size in (0, 1, 5 << 20):
        assert filled_bytes(size, lambda buffer: buffer.fill(7)) == b"\x07" * size


def test_a_block_is_reused_only_when_no_view_is_left():
    memory.release_idle()
    view = memory.allocate(2 << 20)[10:][:5]
    address = view.ctypes.data - 10
    other = memory.allocate(2 << 20)
    assert other.ctypes.data != address
    del view
    assert memory.allocate(2 << 20).ctypes.data == address


def test_the_environment_chooses_the_backend(monkeypatch):
    monkeypatch.setenv("CACHESIM_BACKEND", "numpy")
    assert current_backend() == "numpy"
    monkeypatch.setenv("CACHESIM_BACKEND", "gpu")
    with pytest.raises(cs.InputError, match="'gpu'"):
        current_backend()


def test_the_environment_chooses_the_loop(monkeypatch):
    monkeypatch.setenv("CACHESIM_PREFETCH", "none")
    code = "from cachesim.kernel.backend import current_prefetch; print(current_prefetch())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "none"
    with use_backend("numpy", "soon"), pytest.raises(cs.InputError, match="near, far, none, auto, got 'soon'"):
        current_prefetch()
