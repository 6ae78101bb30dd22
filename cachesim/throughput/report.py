"""A benchmark as tables, and as JSON."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from itertools import groupby
from typing import Any, NamedTuple

from cachesim.throughput.measurement import Measurement
from cachesim.throughput.results import Benchmark
from cachesim.throughput.wording import show_packet, show_rate
from cachesim.units import plural, show_bit_rate, show_size

_MARKS = {"yes": "yes", "close": "  ?", "no": " no"}


class Table(NamedTuple):
    head: Sequence[str]
    rows: Sequence[Sequence[str]]


def benchmark_json(found: Benchmark) -> dict[str, Any]:
    def rows(measurements: Iterable[Measurement]) -> list[dict[str, Any]]:
        return [found.record(one) | {"group": one.gain} for one in measurements]

    return {field.name: getattr(found, field.name) for field in fields(found)} | {
        "measurements": rows(found.measurements),
        "prefetches": {loop: rows(own) for loop, own in found.prefetches.items()},
        "weighted": rows(found.weighted),
        "busy": found.busy,
        "answer": found.answer,
    }


def benchmark_fields(found: Benchmark, every: bool) -> list[tuple[str, str | None]]:
    link = found.link_bits_per_second
    lines: list[tuple[str, str | None]] = [
        ("processor", f"{found.processor}, {show_size(found.cpu_cache_bytes)} of cache"),
        ("backend", found.backend),
        ("working set", show_size(found.working_set_bytes)),
        ("memory read", f"{found.read_bandwidth / 1e9:.1f} GB/s on one thread"),
        ("array", f"{found.scheme or 'A small array for each gain'} is repeated to fill large files of one size."),
        ("", "Small files, files of unequal sizes, and arrays that scatter a user's packets are slower."),
        ("figures", "Each is the median of its samples, and +- gives half of their range."),
    ]
    if every or not link:
        lines.append(("input", "All the packets that are read. For encoding, this is the broadcast times the gain."))
    if link:
        lines += [
            ("broadcast", "The slots that the server makes. For decoding, only the slots that serve the user count."),
            ("link", f"{show_bit_rate(link)}. yes is faster, no is slower, and ? is too close or too noisy to decide."),
            ("not counted", f"The network, headers and file reading. {_packet_rate(link, found.grid)}"),
        ]
    return lines


def _packet_rate(link: float, grid: Sequence[Measurement]) -> str:
    shortest = min(one.packet_bytes for one in grid)
    return f"At {show_packet(shortest)}, the link carries {link / 8 / shortest:,.0f} packets a second."


def grid_tables(found: Benchmark) -> Iterator[Table]:
    """Packet size by gain, for each operation and number of threads."""
    grid = found.grid
    link = found.link_bits_per_second
    gains = sorted({one.gain for one in grid})
    packets = sorted({one.packet_bytes for one in grid})
    unit = "Gbit/s of broadcast" if link else "GB/s of input"
    for operation in ("encode", "decode"):
        for threads, own in groupby(grid, lambda one: one.threads):
            cells = {(one.packet_bytes, one.gain): _cell(one, link) for one in own if one.operation == operation}
            head = [f"{operation}, {plural(threads, 'thread')}: {unit}", *(f"gain {gain:.3g}" for gain in gains)]
            rows = [[show_packet(size), *(cells.get((size, gain), "-") for gain in gains)] for size in packets]
            yield Table(head, rows)


def other_tables(found: Benchmark) -> Iterator[Table]:
    """Every backend, the kernel's loops, and the weighted sums."""
    for operation in ("encode", "decode"):
        yield _by_backend(operation, [one for one in found.measurements if one.operation == operation])
    if found.prefetches:
        head = [f"{name} (in use)" if name == found.prefetch else name for name in found.prefetches]
        rows = [[_case(row[0]), *map(_cell, row)] for row in zip(*found.prefetches.values(), strict=True)]
        yield Table(["encode by CACHESIM_PREFETCH: GB/s of input", *head], rows)
    if found.weighted:
        yield _by_backend("5 sums of 10 in GF(256)", found.weighted)


def _by_backend(title: str, own: Sequence[Measurement]) -> Table:
    head = dict.fromkeys(_column(one) for one in own)
    rows = [[case, *map(_cell, measurements)] for case, measurements in groupby(own, _case)]
    return Table([f"{title}: GB/s of input", *head], rows)


def _column(measured: Measurement) -> str:
    name = measured.backend.removeprefix("native-")
    return name if measured.threads == 1 else f"{name}, {measured.threads} threads"


def _case(measured: Measurement) -> str:
    case = show_packet(measured.packet_bytes)
    if measured.operation != "weighted":
        case += f", gain {measured.gain:.3g}"
    return f"{case}, in cache" if measured.in_cache else case


def _cell(measured: Measurement, link: float | None = None) -> str:
    spread = f"+-{measured.spread / 2:.0%}".ljust(5)
    if link:
        return f"{show_rate(measured.broadcast_bits_per_second / 1e9)} {spread} {_MARKS[measured.keeps_up(link)]}"
    return f"{show_rate(measured.median / 1e9)} {spread}"
