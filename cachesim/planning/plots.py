"""Pictures of comparisons and plans."""

from collections.abc import Iterable, Sequence
from textwrap import fill, wrap
from typing import TYPE_CHECKING, Any

from cachesim.errors import InputError
from cachesim.outputs import PathLike
from cachesim.planning.comparison import Choice, Comparison
from cachesim.planning.comparison_curves import draw_panels, has_two_panels
from cachesim.planning.comparison_table import as_comparison
from cachesim.planning.plan_report import load_digits
from cachesim.planning.planner.plan import Plan
from cachesim.theory.frontier import pareto_optimal
from cachesim.units import show_ratio, show_size
from cachesim.views.canvas import COLUMN_INCHES, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend

_PANEL_INCHES = 2.4
_LEGEND: dict[str, Any] = {"fontsize": 8, "frameon": False, "handlelength": 3.5, "labelspacing": 0.4}
_LEGEND_LINE_INCHES = 0.16


def plot_comparison(
    comparison: Sequence[Choice], ax: "Axes | Sequence[Axes] | None" = None, *, bounds: bool = False
) -> "Axes":
    """Draw load and subpacketization against memory, or against K if there are several. Return the axes of the load.

    If the comparison is for one K and one memory ratio, there is only one panel: load against subpacketization.

    At most six families are drawn. Your own schemes are black. They form one curve if they have one name, or if
    their expressions differ only in numbers. The planner's rivals for them are crosses.

    Args:
        comparison: What `compare` returned, or a list of some of its rows.
        ax: The matplotlib axes for the load, or a pair of axes for the load and the subpacketization.
            The default is a new figure, as wide as one column of a paper.
        bounds: Also draw the cut-set and factor-2 bounds, which hold for any placement on the shared link.
    """
    comparison = as_comparison(comparison)
    if ax is None:
        from matplotlib import pyplot

        return _fill(pyplot.figure(layout="constrained"), comparison, bounds)
    panels: list[Axes] = list(ax) if isinstance(ax, Iterable) else [ax]
    if not has_two_panels(comparison) and len(panels) != 1:
        raise InputError(f"a comparison at one memory ratio has one panel, but ax has {len(panels)} axes")
    if len(panels) not in (1, 2):
        raise InputError(f"ax must be one axes or a pair, got {len(panels)}")
    draw_panels(comparison, bounds, *panels)
    _as_text(panels[0].legend(**_LEGEND))
    return panels[0]


def _fill(drawing: "Figure", comparison: Comparison, bounds: bool) -> "Axes":
    """Draw on an empty figure, and give it its size. The legend is below the panels, where it hides no curve."""
    panels = list(drawing.subplots(1 + has_two_panels(comparison), squeeze=False)[:, 0])
    draw_panels(comparison, bounds, *panels)
    handles, labels = panels[0].get_legend_handles_labels()
    _as_text(drawing.legend(handles, [fill(label, 46) for label in labels], loc="outside lower center", **_LEGEND))
    lines = sum(len(wrap(label, 46)) for label in labels)
    drawing.set_size_inches(COLUMN_INCHES, _PANEL_INCHES * len(panels) + _LEGEND_LINE_INCHES * (lines + 1))
    load_axes: Axes = panels[0]
    return load_axes


def _as_text(legend: "Legend") -> None:
    for text in legend.get_texts():
        text.set_parse_math(False)  # a $ in a user's file name is a dollar sign


def plot_plan(plan: Plan, ax: "Axes | None" = None) -> "Axes":
    """The lowest load within each F, the winner, the lower bound, and the lower loads that larger files would allow.

    Args:
        plan: What `plan` returned.
        ax: The matplotlib axes to draw on. The default is a new figure.
    """
    if ax is None:
        from matplotlib import pyplot

        return plot_plan(plan, pyplot.figure(layout="constrained").add_subplot())
    best = plan.best
    digits = load_digits(plan)
    rows = plan.rows[::-1]
    loads = [float(scheme.load) for scheme in rows]
    ax.step([scheme.F for scheme in rows], loads, "o-", where="post", ms=3, label="fits these files")
    ax.plot(best.F, float(best.load), "*", ms=14, label=f"winner: load {float(best.load):.{digits}g}, F = {best.F}")
    better = pareto_optimal(plan.larger_files, lambda larger: (larger[1].load, larger[0]))
    for (size, scheme), marker in zip(better[::-1], "sD", strict=False):
        if scheme.load < best.load:
            ax.plot(scheme.F, float(scheme.load), marker, mfc="none", label=f"with files of {show_size(size)}")
    if plan.lower_bound is not None:
        label = f"lower bound under uncoded placement: {float(plan.lower_bound):.{digits}g}"
        ax.axhline(float(plan.lower_bound), color="black", ls="--", lw=1, zorder=1, label=label)
    ax.set_xscale("log", base=2)
    ax.set(xlabel="subpacketization F", ylabel="load R (files)", ylim=(0, None))
    memory = f"M/N = {show_ratio(best.memory_ratio)}"
    files = f"files of {show_size(plan.file_size)}"
    if plan.strategies:  # the winner may use less memory than the groups have, and the bound is for what they have
        ax.set_title(f"K = {best.K} in groups, {files}\nthe winner uses a mean {memory}")
    else:
        ax.set_title(f"K = {best.K}, {memory}, {files}")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def draw_comparison(comparison: Comparison, path: PathLike, bounds: bool = False) -> None:
    with figure(path, COLUMN_INCHES, _PANEL_INCHES, dpi=200) as drawing:
        _fill(drawing, comparison, bounds)


def draw_plan(plan: Plan, path: PathLike) -> None:
    with figure(path, 6, 4) as drawing:
        plot_plan(plan, drawing.subplots())
