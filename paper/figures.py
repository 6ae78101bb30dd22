"""The two figures for K = 7843, and the one that formulas cannot draw."""

import math
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import cachesim as cs
from cachesim.schemes.query import Query
from cachesim.schemes.registry import REGISTRY
from cachesim.units import show_size
from cachesim.views.canvas import figure

K = 7843
USERS = 24
RIVALS = {"MN": cs.mn(24, 8), "Scheme C": cs.scheme_c(3, 1, 8), "partition": cs.partition(3, 7)}
COLOURS = {"MN": "black", "Scheme C": "C3", "partition": "C0"}


def _family(name: str) -> list[cs.Scheme]:
    """At each ratio, the lowest load and then the smallest F."""
    schemes = sorted(
        REGISTRY[name].schemes(Query(K)), key=lambda scheme: (scheme.memory_ratio, -scheme.load, -scheme.F)
    )
    return list({scheme.memory_ratio: scheme for scheme in schemes if 0 < scheme.memory_ratio < 1}.values())


def _partition() -> list[cs.Scheme]:
    """Its points, and memory sharing between each two."""
    points = sorted(_family("partition") + _family("partition_high"), key=lambda scheme: scheme.memory_ratio)
    return [
        cs.share(a, b, a.memory_ratio + (b.memory_ratio - a.memory_ratio) * Fraction(step, 200))
        for a, b in pairwise(points)
        for step in range(201)
    ]


def draw_7843(folder: Path) -> None:
    series = {"MN": _family("mn"), "partition": _partition(), "Scheme C": _family("scheme_c")}
    views = {"load": ("load R", lambda s: float(s.load)), "packets": ("log\u2082 F", lambda s: math.log2(s.F))}
    for name, (label, value) in views.items():
        with figure(folder / f"k7843-{name}.png", 6, 3.8) as drawing:
            axes = drawing.subplots()
            for family, schemes in series.items():
                x, y = [float(s.memory_ratio) for s in schemes], [value(s) for s in schemes]
                shown = "partition, with memory sharing" if family == "partition" else family
                axes.plot(
                    x,
                    y,
                    "." if family == "Scheme C" else "-",
                    color=COLOURS[family],
                    ms=3,
                    lw=0.8,
                    label=shown,
                    zorder=2 + (family == "MN"),
                )
            axes.set(
                xlabel="memory ratio M/N", ylabel=label, title=f"K = {K}", yscale="log" if name == "load" else "linear"
            )
            axes.grid()
            drawing.legend(loc="outside lower center", ncols=3, markerscale=3)


def _run(scheme: cs.Scheme, size: int) -> cs.Report:
    report = cs.run(scheme, cs.Library.random(USERS, size), caches="shared", threads=2)
    assert report.ok
    return report


def file_size_table() -> list[tuple[str, ...]]:
    """For each rival and file size: the measured load, and the share of the library in the fullest cache."""
    rows = [("file size", *RIVALS)]
    for size in (2**bits for bits in range(10, 26, 3)):
        reports = (_run(scheme, size) for scheme in RIVALS.values())
        cells = (f"{one.sent_bytes / size:.3f} ({max(one.cache_bytes) / (USERS * size):.0%})" for one in reports)
        rows.append((show_size(size), *cells))
    return rows


def draw_file_sizes(folder: Path) -> None:
    """Run each rival on files of each size."""
    sizes = [round(2 ** (step / 2)) for step in range(16, 51)]
    loads = {name: [_run(scheme, size).sent_bytes / size for size in sizes] for name, scheme in RIVALS.items()}
    with figure(folder / "file-size.png", 6.5, 4) as drawing:
        axes = drawing.subplots()
        for name, scheme in RIVALS.items():
            axes.plot(sizes, loads[name], "o-", ms=3, color=COLOURS[name], label=f"{name}, F = {scheme.F}")
            axes.axhline(float(scheme.load), color=COLOURS[name], ls=":", lw=0.8)
        axes.set_xscale("log", base=2)
        axes.set_xticks(sizes[::6], [show_size(size) for size in sizes[::6]])
        axes.set(xlabel="file size", ylabel="bytes sent / file size", ylim=(0, None))
        axes.set_title(f"K = {USERS}, M/N = 1/3: measured on bytes (dotted: S/F)")
        axes.grid()
        axes.legend()
