"""Pictures of simulations and benchmarks."""

from collections.abc import Sequence

import numpy as np

from cachesim.experiments.bench import Measurement
from cachesim.experiments.summary import Result
from cachesim.outputs import PathLike
from cachesim.units import clip, plural, show_size
from cachesim.views.canvas import figure, series_style

_LOAD = "load (bytes sent / longest file asked for)"


def draw_distributions(results: Sequence[Result], path: PathLike) -> None:
    """One histogram for each scheme, on a common axis."""
    low, high = min(result.min_load for result in results), max(result.max_load for result in results)
    margin = 0.04 * (high - low or high or 1)
    edges = np.linspace(low - margin, high + margin, 81)
    with figure(path, 6.5, 1 + 1.5 * len(results)) as drawing:
        rows = drawing.subplots(len(results), 1, sharex=True, squeeze=False)[:, 0]
        for number, (axes, result) in enumerate(zip(rows, results, strict=True)):
            shares = np.histogram(result.loads, edges)[0] / result.trials
            axes.stairs(shares, edges, fill=True, color=series_style(number)["color"])
            axes.axvline(result.mean_load, color="black", ls="--", lw=0.8)
            axes.set_title(
                f"{clip(result.scheme.expression)}: mean {result.mean_load:.4g} (dashed)", loc="left", fontsize=9
            )
            axes.set_ylabel("share of trials")
        rows[-1].set_xlabel(_LOAD)
        drawing.suptitle(f"{plural(results[0].trials, 'demand')}, {clip(results[0].model)}, N = {results[0].N}")


def draw_sweep(results: Sequence[Result], over: str, path: PathLike) -> None:
    """The mean load of each scheme, with its 95% interval."""
    with figure(path, 6.5, 4.2) as drawing:
        axes = drawing.subplots()
        for number, scheme in enumerate(dict.fromkeys(result.scheme for result in results)):
            points = sorted(
                (
                    r.N if over == "files" else float(r.model.partition(":")[2]),
                    r.mean_load,
                    *(r.ci95 or [r.mean_load] * 2),
                )
                for r in results
                if r.scheme == scheme
            )
            x, mean, low, high = np.array(points).T
            style = series_style(number)
            axes.plot(x, mean, color=style["color"], marker=style["marker"], ms=4, label=clip(scheme.expression))
            axes.fill_between(x, low, high, color=style["color"], alpha=0.25, lw=0)
        axes.set(xlabel="files N" if over == "files" else "Zipf exponent", ylabel=f"mean {_LOAD}")
        axes.set_title("Mean load, with its 95% interval")
        axes.grid()
        axes.legend()


def draw_throughput(measurements: Sequence[Measurement], bandwidth: float, path: PathLike) -> None:
    """Throughput from memory against packet size, with the range of the samples."""
    cold = [m for m in measurements if not m.in_cache] or list(measurements)
    gains = [m.group for m in cold]
    cold = [m for m in cold if m.group == max(gains, key=gains.count)]
    names = list(dict.fromkeys((m.backend, m.threads) for m in cold))
    with figure(path, 9, 4.2) as drawing:
        for axes, operation in zip(drawing.subplots(1, 2, sharey=True), ("encode", "decode"), strict=True):
            for number, (backend, threads) in enumerate(names):
                own = [m for m in cold if (m.operation, m.backend, m.threads) == (operation, backend, threads)]
                x, style = [m.packet_bytes for m in own], series_style(number)
                label = f"{backend}, {plural(threads, 'thread')}" if operation == "encode" else None
                axes.plot(
                    x, [m.median / 1e9 for m in own], color=style["color"], marker=style["marker"], ms=4, label=label
                )
                axes.fill_between(
                    x, [m.low / 1e9 for m in own], [m.high / 1e9 for m in own], color=style["color"], alpha=0.15, lw=0
                )
            axes.axhline(
                bandwidth / 1e9, color="black", ls=":", label="memory read, 1 thread" * (operation == "encode")
            )
            sizes = sorted({m.packet_bytes for m in cold})
            axes.set_xscale("log", base=2)
            axes.set_xticks(sizes, [show_size(size) for size in sizes], rotation=30)
            axes.set(
                title=f"{operation}, groups of {cold[0].group:.3g}{', in cache' * cold[0].in_cache}",
                xlabel="packet size",
            )
            axes.grid()
        drawing.axes[0].set(ylabel="input GB/s", ylim=(0, None))
        drawing.legend(loc="outside lower center", ncols=4, fontsize=8)
