"""Pictures of comparisons and plans."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from cachesim.analysis.bounds import Bounds
from cachesim.analysis.compare import Choice
from cachesim.analysis.frontier import unbeaten
from cachesim.analysis.plan import Plan
from cachesim.formats.figures import figure, series_style
from cachesim.outputs import PathLike
from cachesim.schemes.registry import families
from cachesim.units import show_ratio, show_size

_MARKERS = 40
"""A family with more points than this is drawn as a cloud of dots."""


def draw_comparison(choices: Sequence[Choice], marked: Fraction | None, path: PathLike) -> None:
    """Load and log2 F against M/N. Each family shows, at each ratio, its scheme with the lowest load."""
    K, N = choices[0].scheme.K, choices[0].N
    with figure(path, 9, 4.6) as drawing:
        loads, sizes = drawing.subplots(1, 2)
        ratios = [Fraction(i, 400) for i in range(400)]
        optimum = [float(Bounds(K, N, ratio).uncoded_worst) for ratio in ratios]
        loads.plot([*map(float, ratios)], optimum, "k-", lw=0.8, label="optimum, uncoded placement", zorder=1)
        for number, name in enumerate(families()):
            best = {c.scheme.memory_ratio: c.scheme for c in reversed(choices) if c.family == name and c.scheme.load}
            if best:
                style: dict[str, Any] = {**series_style(number), "ls": "", "ms": 5, "mfc": "none", "mew": 0.9}
                if len(best) > _MARKERS:
                    style |= {"ms": 1.5, "mew": 0.5, "zorder": 1.5, "rasterized": len(best) > 2000}
                x = [float(ratio) for ratio in best]
                loads.plot(x, [float(scheme.load) for scheme in best.values()], label=name, **style)
                sizes.plot(x, [math.log2(scheme.F) for scheme in best.values()], **style)
        loads.set(yscale="log", ylabel="load R (files)")
        sizes.set(ylabel="log\u2082 F")
        for axes in (loads, sizes):
            axes.set(xlabel="memory ratio M/N", xlim=(-0.02, 1.02))
            axes.grid()
            if marked is not None:
                axes.axvline(float(marked), color="grey", ls=":")
        legend = drawing.legend(loc="outside lower center", ncols=5, fontsize=8)
        for handle in legend.legend_handles:
            if handle:
                handle.set(markersize=5, markeredgewidth=0.9)
        drawing.suptitle(f"K = {K} users, N = {N} files")


def draw_plan(plan: Plan, file_size: int, path: PathLike) -> None:
    """The frontier of load against F."""
    best = plan.best
    with figure(path, 6, 4) as drawing:
        axes = drawing.subplots()
        rows = plan.rows[::-1]
        axes.step(
            [s.F for s in rows], [float(s.load) for s in rows], "o-", where="post", ms=3, label="fits these files"
        )
        axes.plot(best.F, float(best.load), "*", ms=14, label=f"winner: load {float(best.load):.4g}, F = {best.F}")
        better = unbeaten(plan.larger_files, lambda larger: (larger[1].load, larger[0]))
        for (size, scheme), marker in zip(better[::-1], "sD", strict=False):
            if scheme.load < best.load:
                axes.plot(scheme.F, float(scheme.load), marker, mfc="none", label=f"with files of {show_size(size)}")
        axes.set_xscale("log", base=2)
        axes.set(xlabel="subpacketization F", ylabel="load R (files)", yscale="log" if best.load else "linear")
        axes.set_title(f"K = {best.K}, M/N = {show_ratio(best.memory_ratio)}, files of {show_size(file_size)}")
        axes.grid(which="both")
        axes.legend()
