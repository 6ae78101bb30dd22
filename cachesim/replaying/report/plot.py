"""The picture of a replay: the bytes that the main strategies send."""

from collections import defaultdict
from collections.abc import Sequence
from math import ceil
from textwrap import fill
from typing import TYPE_CHECKING

from cachesim.errors import InputError
from cachesim.outputs import PathLike
from cachesim.replaying.report.text import main_strategies
from cachesim.replaying.report.verdict import show_seconds, tags
from cachesim.replaying.results import Replay, ReplayResult
from cachesim.replaying.strategies import strategy
from cachesim.units import clip, one_line, plural, show_size
from cachesim.views.canvas import figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SWEPT = ("cache_bytes", "users", "window")
"""The first of these that varies runs along the x axis. The others make panels."""
_COLOURS = {"no cache": "darkgrey", "private cache": "C1", "best without XOR": "C3", "coded": "C0"}
_MOST_COLUMNS = 3


def plot_replay(replay: Replay, ax: "Axes | None" = None) -> "Axes":
    """Draw the bytes that the four main strategies send against the cache size, and return the axes.

    With one cache size they are drawn against the receivers or the window, and a single result is drawn as bars.
    If several of these vary, there is a panel for each value of the others, and the first is returned.

    Args:
        replay: What `replay` returned.
        ax: The axes to draw one panel in. By default a new pyplot figure is made.
    """
    if not isinstance(replay, Replay):
        raise InputError(f"expected what replay returns, got {type(replay).__name__}")
    along, panels = _panels(replay)
    if ax is None:
        from matplotlib import pyplot

        return _draw(pyplot.figure(figsize=_size(len(panels)), layout="constrained"), replay)[0]
    if len(panels) > 1:
        raise InputError(f"this replay needs {len(panels)} panels, so it cannot be drawn in one ax")
    _draw_panel(ax, replay, panels[0], along)
    if along:
        ax.legend(fontsize="small", ncols=2)
    return ax


def draw_replay(replay: Replay, path: PathLike) -> None:
    """The same picture, in a file."""
    with figure(path, *_size(len(_panels(replay)[1]))) as drawing:
        _draw(drawing, replay)


def _panels(replay: Replay) -> tuple[str | None, list[list[ReplayResult]]]:
    varying = [name for name in _SWEPT if len({getattr(result, name) for result in replay.results}) > 1]
    panels = defaultdict(list)
    for result in replay.results:
        panels[tuple(getattr(result, name) for name in varying[1:])].append(result)
    return varying[0] if varying else None, list(panels.values())


def _grid(panels: int) -> tuple[int, int]:
    """Rows and columns, with the rows as even as they can be."""
    rows = ceil(panels / _MOST_COLUMNS)
    return rows, ceil(panels / rows)


def _size(panels: int) -> tuple[float, float]:
    rows, columns = _grid(panels)
    return 2.5 + 4 * columns, 1.6 + 3.2 * rows


def _draw(drawing: "Figure", replay: Replay) -> list["Axes"]:
    along, panels = _panels(replay)
    all_axes = []
    for number, results in enumerate(panels, 1):
        axes = drawing.add_subplot(*_grid(len(panels)), number)
        _draw_panel(axes, replay, results, along)
        all_axes.append(axes)
    if along:
        drawing.legend(
            *all_axes[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=len(_COLOURS),
            frameon=False,
        )
    drawing.suptitle(
        f"{clip(one_line(replay.name))}: {plural(replay.measured_requests, 'measured request')}", parse_math=False
    )
    return all_axes


def _draw_panel(axes: "Axes", replay: Replay, results: Sequence[ReplayResult], along: str | None) -> None:
    largest = max(max(result.sent_bytes.values()) for result in replay.results)
    unit, unit_name = _unit(largest)
    warning = "\nNOT TO BE TRUSTED: it failed on real bytes" if any(result.failures for result in results) else ""
    axes.set_title(_title(results[0], along) + warning)
    if cautions := dict.fromkeys(tag for result in results for tag in tags(replay, result)):
        words = fill(f"Cautions (see the report): {', '.join(cautions)}", 60)
        axes.annotate(words, (0.5, -0.4), xycoords=axes.xaxis.label, ha="center", va="top", size="small")
    if along is None:
        _draw_bars(axes, results[0], unit)
        axes.set(xlabel=f"sent ({unit_name})", xlim=(0, 1.2 * largest / unit or 1))
        return

    x_unit, x_label = 1, {"users": "receivers", "window": "window (s)"}.get(along)
    if along == "cache_bytes":
        x_unit, x_unit_name = _unit(results[-1].cache_bytes)
        x_label = f"each receiver's cache ({x_unit_name})"
    _draw_lines(axes, results, [getattr(result, along) / x_unit for result in results], unit)
    axes.set(xlabel=x_label, ylabel=f"sent ({unit_name})", ylim=(0, 1.05 * largest / unit or 1))
    if along != "cache_bytes" and getattr(results[-1], along) >= 20 * getattr(results[0], along):
        axes.set_xscale("log")
    axes.grid(True, alpha=0.3)


def _draw_bars(axes: "Axes", result: ReplayResult, unit: int) -> None:
    shown = main_strategies(result)
    sent = [result.sent_bytes[name] for name in shown.values()]
    bars = axes.barh(range(len(sent)), [size / unit for size in sent], color=[_COLOURS[label] for label in shown])
    best = f"\n({clip(strategy(result.coded.saving.against).label)})"
    labels = [label + best if label == "best without XOR" else label for label in shown]
    axes.set_yticks(range(len(sent)), labels, parse_math=False)
    axes.bar_label(bars, [show_size(size) for size in sent], padding=3)
    axes.invert_yaxis()


def _draw_lines(axes: "Axes", results: Sequence[ReplayResult], xs: list[float], unit: int) -> None:
    for (label, colour), style in zip(_COLOURS.items(), (":", "^--", "s-", "o-"), strict=True):
        sent = [result.sent_bytes[main_strategies(result)[label]] / unit for result in results]
        axes.plot(xs, sent, style, color=colour, linewidth=2, label=label)
    rivals = [result.coded.saving.against for result in results]
    for number, rival in enumerate(rivals):
        if number == 0 or rival != rivals[number - 1]:  # the best one is named wherever it changes
            axes.annotate(
                clip(strategy(rival).label),
                (xs[number], results[number].sent_bytes[rival] / unit),
                xytext=(0, 7),
                textcoords="offset points",
                horizontalalignment="right" if number == len(xs) - 1 else "left",
                color=_COLOURS["best without XOR"],
                fontsize="small",
                fontweight="bold",
                parse_math=False,
            )


def _unit(largest: int) -> tuple[int, str]:
    power = min(max(0, largest.bit_length() - 1) // 10, 6)
    return 1024**power, ("B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")[power]


def _title(result: ReplayResult, along: str | None) -> str:
    words = {
        "users": plural(result.users, "receiver"),
        "window": None if result.window is None else f"windows of {show_seconds(result.window)}",
        "cache_bytes": f"caches of {show_size(result.cache_bytes)}",
    }
    return ", ".join(text for name, text in words.items() if text and name != along)
