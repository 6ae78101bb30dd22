"""The picture of a benchmark."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cachesim.outputs import PathLike
from cachesim.throughput.measurement import Measurement, on_whole_library
from cachesim.throughput.results import Benchmark
from cachesim.throughput.wording import show_packet
from cachesim.units import plural, show_bit_rate
from cachesim.views.canvas import figure, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {"encode": "encoding", "decode": "decoding, if every slot is for this user"}
_Curve = tuple[str, int]
"""A name, and a number of threads."""


def draw_throughput(found: Benchmark, path: PathLike, every: bool = False) -> None:
    """Speed against packet size, with a curve for each gain. With `every`, a row for each gain shows all backends."""
    rows = [found.grid]
    if every:
        measured = sorted(on_whole_library(found.measurements), key=lambda one: one.packet_bytes)
        rows = [[one for one in measured if one.gain == gain] for gain in sorted({one.gain for one in measured})]
    link = found.link_bits_per_second
    with figure(path, 9, 1.2 + 3 * len(rows)) as drawing:
        panels = drawing.subplots(len(rows), 2, sharex=True, sharey=True, squeeze=False)
        for shown, (encoding, decoding) in zip(rows, panels, strict=True):
            _draw_operation(encoding, "encode", shown, found, every)
            _draw_operation(decoding, "decode", shown, found, every)
            encoding.set(ylabel="Gbit/s of broadcast" if link else "GB/s of input")
        first = panels[0, 0]
        first.set(ylim=(0, None))
        drawing.legend(*first.get_legend_handles_labels(), loc="outside lower center", ncols=4, fontsize=8)


def _draw_operation(axes: "Axes", operation: str, shown: Sequence[Measurement], found: Benchmark, every: bool) -> None:
    link = found.link_bits_per_second
    curves: dict[_Curve, list[Measurement]] = {}
    for one in shown:
        if one.operation == operation:
            curves.setdefault((one.backend if every else f"gain {one.gain:.3g}", one.threads), []).append(one)
    names = list(dict.fromkeys(name for name, _ in curves))
    thread_counts = sorted({threads for _, threads in curves})
    for (name, threads), own in curves.items():
        packets = [one.packet_bytes for one in own]
        rates = [(one.broadcast_bits_per_second, *one.broadcast_range) if link else _input_rates(one) for one in own]
        median, low, high = np.array(rates).T / 1e9
        style: dict[str, Any] = series_style(names.index(name))
        dashes = ("-", "--", "-.", ":")[thread_counts.index(threads) % 4]
        axes.plot(packets, median, ms=4, ls=dashes, label=f"{name}, {plural(threads, 'thread')}", **style)
        axes.fill_between(packets, low, high, color=style["color"], alpha=0.12, lw=0)
    if link:
        axes.axhline(link / 1e9, color="black", ls=":", label=f"link, {show_bit_rate(link)}")
    else:
        axes.axhline(found.read_bandwidth / 1e9, color="black", ls=":", label="memory read, 1 thread")

    sizes = sorted({one.packet_bytes for one in found.grid})
    axes.set_xscale("log", base=2)
    axes.set_xticks(sizes, [show_packet(size) for size in sizes], rotation=30)
    title = _TITLES[operation] if link else f"{operation.removesuffix('e')}ing"
    if every:
        title += f", gain {shown[0].gain:.3g}"
    if shown[0].in_cache:
        title += ", in cache"
    axes.set(title=title, xlabel="packet size")
    axes.label_outer()
    axes.grid()


def _input_rates(measured: Measurement) -> tuple[float, float, float]:
    return measured.median, measured.low, measured.high
