"""Pictures of comparisons and plans."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from cachesim.analysis.bounds import Bounds
from cachesim.analysis.compare import Choice
from cachesim.analysis.frontier import unbeaten
from cachesim.analysis.planner.plan import Plan
from cachesim.outputs import PathLike
from cachesim.schemes.registry import families
from cachesim.schemes.scheme import Scheme
from cachesim.units import show_ratio, show_size
from cachesim.views.canvas import figure, series_style

_MARKERS = 9


def draw_comparison(choices: Sequence[Choice], marked: Fraction | None, path: PathLike) -> None:
    """Load and log2 F against M/N: each family's lowest loads, with memory sharing between them."""
    K, N = choices[0].scheme.K, choices[0].N
    with figure(path, 9, 4.8) as drawing:
        loads, sizes = drawing.subplots(1, 2)
        grid = np.linspace(0, 1, 401)[:-1]
        optimum = [float(Bounds(K, N, Fraction(i, 400)).uncoded_worst) for i in range(400)]
        loads.plot(grid, optimum, color="0.8", lw=5, label="optimum, uncoded placement")
        for number, name in enumerate(sorted(families())):
            corners = _envelope([choice.scheme for choice in choices if choice.family == name and choice.scheme.load])
            if not corners:
                continue
            x, load, bits = np.array([(s.memory_ratio, s.load, math.log2(s.F)) for s in corners], np.float64).T
            between = np.union1d(x, grid[(grid > x[0]) & (grid < x[-1])])
            # Families often coincide, so each puts its markers at other ratios.
            spots = (np.arange(_MARKERS) + number * 0.618 % 1) / _MARKERS
            shown = slice(None) if len(x) <= _MARKERS else np.unique(np.abs(x - spots[:, None]).argmin(axis=1))
            style: dict[str, Any] = {**series_style(number), "ls": "", "ms": 5, "mfc": "none"}
            loads.plot(between, np.interp(between, x, load), color=style["color"], lw=0.7)
            loads.plot(x[shown], load[shown], label=name, **style)
            sizes.plot(x, bits, color=style["color"], lw=0.7)
            sizes.plot(x[shown], bits[shown], **style)
        loads.set(yscale="log", ylabel="load R (files)")
        sizes.set(ylabel="log\u2082 F")
        for axes in (loads, sizes):
            axes.set(xlabel="memory ratio M/N", xlim=(-0.02, 1.02))
            axes.grid()
            if marked is not None:
                axes.axvline(float(marked), color="grey", ls=":")
        drawing.legend(loc="outside lower center", ncols=5, fontsize=8)
        drawing.suptitle(f"K = {K} users, N = {N} files: the lowest loads of each family, and their F")


def _envelope(schemes: Sequence[Scheme]) -> list[Scheme]:
    """The lower convex hull of schemes that come by ratio, and best first within one."""
    hull: list[tuple[float, float, Scheme]] = []
    for scheme in schemes:
        x, y = float(scheme.memory_ratio), float(scheme.load)
        if hull and x == hull[-1][0]:
            continue
        while len(hull) > 1:
            (x0, y0, _), (x1, y1, _) = hull[-2:]
            if y1 <= (y0 + (y - y0) * (x1 - x0) / (x - x0)) * (1 + 1e-9):
                break
            hull.pop()
        hull.append((x, y, scheme))
    return [scheme for _, _, scheme in hull]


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
        axes.set(xlabel="subpacketization F", ylabel="load R (files)", ylim=(0, None))
        axes.set_title(f"K = {best.K}, M/N = {show_ratio(best.memory_ratio)}, files of {show_size(file_size)}")
        axes.grid()
        axes.legend()
