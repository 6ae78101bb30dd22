"""The curves and marks in the figure of a comparison. They can be told apart in black and white."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from pathlib import PurePath
from statistics import median
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cachesim.errors import InputError
from cachesim.planning.coded_rows import CODED_FAMILIES
from cachesim.planning.comparison import PLANNED, YOURS, Choice, Comparison
from cachesim.planning.main_families import main_families
from cachesim.schemes.registry import REGISTRY
from cachesim.schemes.scheme import Scheme
from cachesim.theory.bounds import Bounds
from cachesim.theory.frontier import lower_hull, pareto_optimal
from cachesim.units import clip, one_line, show_count, show_ratio
from cachesim.views.canvas import curve_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID = np.linspace(0, 1, 201)[:-1]
_BOUNDS: dict[str, dict[str, Any]] = {
    "uncoded_worst": {"color": "0.8", "lw": 3.5, "label": "optimum under uncoded placement"},
    "factor2": {"color": "0.55", "lw": 2, "dashes": (2.5, 1), "label": "factor-2 bound"},
    "cut_set": {"color": "0.55", "lw": 2, "dashes": (0.7, 1), "label": "cut-set bound"},
}
_PACKETS_LABEL = "subpacketization, log\u2082 F"
_NUMBERS = re.compile(r"\d+(, \d+)*")

Place = Callable[[Choice], float]
"""Where a choice stands on an axis."""


class _Curve(NamedTuple):
    choices: list[Choice]
    style: dict[str, Any]
    """Its markers are empty, so that none hides another."""


def has_two_panels(comparison: Comparison) -> bool:
    return comparison.memory is None or len(comparison.users) > 1


def draw_panels(comparison: Comparison, bounds: bool, load_axes: "Axes", packet_axes: "Axes | None" = None) -> None:
    """Everything but the legend."""
    if not comparison:
        raise InputError("the comparison has no scheme to draw")
    if bounds and comparison.topology:
        raise InputError(f"the bounds are for the shared link, and not for this topology ({comparison.topology})")
    bound_names = [] if comparison.topology else list(_BOUNDS) if bounds else ["uncoded_worst"]
    if len(comparison.users) > 1:
        _against_users(comparison, bound_names, load_axes, packet_axes)
    elif comparison.memory is None:
        _against_memory(comparison, bound_names, load_axes, packet_axes)
    else:
        _against_packets(comparison, bound_names, load_axes)

    # A linear axis would press most of the points against its foot.
    loads = [y for line in load_axes.lines if line.get_marker() != "None" for y in np.asarray(line.get_ydata()) if y]
    if loads and 30 * median(loads) < max(loads):
        load_axes.set(yscale="log", ylim=(min(loads) / 1.5, max(loads) * 1.5))
    else:
        load_axes.set_ylim(0, 1.04 * load_axes.get_ylim()[1])
    load_axes.set_ylabel(f"load R (files), {'with pruning' if comparison.prune else 'unpruned'}")
    load_axes.set_title(_title(comparison), fontsize="medium")
    load_axes.grid(alpha=0.3)
    if packet_axes:
        packet_axes.set(ylabel=_PACKETS_LABEL, ylim=(0, 1.04 * packet_axes.get_ylim()[1]))
        packet_axes.grid(alpha=0.3)


def _title(comparison: Comparison) -> str:
    first = comparison[0]
    words = [f"K = {first.scheme.K}"] if len(comparison.users) == 1 else []
    if first.scheme.topology:
        words.insert(0, first.scheme.topology.name)
    else:
        words.append(f"N = {first.N}" if len({choice.N for choice in comparison}) == 1 else "N = K")
    if comparison.memory is not None:
        words.append(f"M/N = {show_ratio(comparison.memory)}")
    elif len(comparison.users) > 1:
        words.append("M/N of your scheme at each K")
    if comparison.max_F is not None:
        words.append(f"F at most {show_count(comparison.max_F)}")
    return ", ".join(words)


def _against_users(
    comparison: Comparison, bound_names: list[str], load_axes: "Axes", packet_axes: "Axes | None"
) -> None:
    nearest = comparison.nearest()
    settings = {choice.scheme.K: (choice.N, comparison.memory_at(choice.scheme.K)) for choice in nearest}
    for name in bound_names:
        heights = [_bound(name, K, *setting) for K, setting in settings.items()]
        load_axes.plot(list(settings), heights, zorder=1, **_BOUNDS[name])
    for choices, style in (*_families(comparison, nearest), *_own(comparison, nearest, _users)):
        for axes, height in ((load_axes, _load), (packet_axes, _bits)):
            if axes:
                axes.plot([*map(_users, choices)], [*map(height, choices)], **style)
    for axes in filter(None, (load_axes, packet_axes)):
        axes.set_xlabel("users K")
        axes.locator_params("x", integer=True)


def _against_packets(comparison: Comparison, bound_names: list[str], axes: "Axes") -> None:
    memory = comparison.memory
    assert memory is not None
    for name in bound_names:
        axes.axhline(_bound(name, comparison[0].scheme.K, comparison[0].N, memory), zorder=1, **_BOUNDS[name])
    fitting = [one for one in comparison if one.family != YOURS and one.scheme.memory_ratio <= memory]
    best = pareto_optimal(fitting, lambda choice: (choice.scheme.F, choice.load))
    axes.step([*map(_bits, best)], [*map(_load, best)], where="post", color="0.4", lw=0.7, label="the best listed")
    for choices, style in _families(comparison, comparison):
        axes.plot([*map(_bits, choices)], [*map(_load, choices)], **_without_line(style))
    for choices, style in _own(comparison, comparison, _bits):
        axes.plot([*map(_bits, choices)], [*map(_load, choices)], **style)
    axes.set_xlabel(_PACKETS_LABEL)


def _against_memory(
    comparison: Comparison, bound_names: list[str], load_axes: "Axes", packet_axes: "Axes | None"
) -> None:
    K, N = comparison[0].scheme.K, comparison[0].N
    for name in bound_names:
        heights = [_bound(name, K, N, Fraction(i, len(_GRID))) for i in range(len(_GRID))]
        load_axes.plot(_GRID, heights, zorder=1, **_BOUNDS[name])
    for choices, style in _families(comparison, comparison):
        corners = _corners(choices)
        if not corners:
            continue
        ratios, loads = [*map(_ratio, corners)], [*map(_load, corners)]
        stride = len(corners) // 12 + 1
        if comparison.max_F is not None:  # sharing between two corners could pass that F, so draw none
            load_axes.step(ratios, loads, where="post", **style)
            stride = 1
        else:  # memory sharing is a straight line, which a logarithmic axis bends
            between = np.union1d(ratios, _GRID[(ratios[0] < _GRID) & (ratios[-1] > _GRID)])
            marked = np.searchsorted(between, ratios[::stride]).tolist()
            load_axes.plot(between, np.interp(between, ratios, loads), markevery=marked, **style)
        if packet_axes:
            packet_axes.plot(ratios, [*map(_bits, corners)], markevery=stride, **style)
    for choices, style in _own(comparison, comparison, _ratio):
        for axes, height in ((load_axes, _load), (packet_axes, _bits)):
            if axes:
                axes.plot([*map(_ratio, choices)], [*map(height, choices)], **style)
    for axes in filter(None, (load_axes, packet_axes)):
        axes.set(xlabel="memory ratio M/N", xlim=(-0.02, 1.02))


def _families(comparison: Comparison, shown: Sequence[Choice]) -> Iterator[_Curve]:
    for number, (name, choices) in enumerate(main_families(comparison, shown).items()):
        label = REGISTRY[name].title + _caveats(comparison, choices)
        style = curve_style(number) | {"mfc": "none", "label": label}
        # Only the Pareto-optimal members of these are listed, so a line through them would not be the family's.
        yield _Curve(choices, _without_line(style) if name in CODED_FAMILIES else style)


def _own(comparison: Comparison, shown: Sequence[Choice], x: Place) -> Iterator[_Curve]:
    """Your schemes, and the rivals that were made for them. Each curve is in order from left to right."""
    alike = defaultdict(list)
    for choice in shown:
        scheme = choice.scheme
        if choice.family in (YOURS, PLANNED):
            series = (scheme.name or _NUMBERS.sub("*", scheme.expression)) if choice.family == YOURS else None
            # A figure for one memory ratio must say which schemes have another.
            is_apart = comparison.memory not in (None, scheme.memory_ratio)
            alike[series, f", M/N = {show_ratio(scheme.memory_ratio)}" if is_apart else ""].append(choice)

    labels: Counter[str] = Counter()
    for number, ((series, remark), choices) in enumerate(sorted(alike.items(), key=lambda item: item[0][0] is None)):
        schemes = [choice.scheme for choice in choices]
        label = clip(one_line(_own_name(schemes) if series else "a rival made with operators"), 40) + remark
        label += "" if remark else _caveats(comparison, choices)
        label += " (unequal packets)" if any(scheme.array_rows != scheme.F for scheme in schemes) else ""
        label += " (not built)" if any(scheme.is_claimed for scheme in schemes) else ""
        labels[label] += 1
        style = curve_style(number + 4) | {"color": "black", "mfc": "none", "zorder": 4, "clip_on": False}
        style |= {"marker": "Hp*D"[number % 4], "ms": 12} if series else {"marker": "x", "ms": 7}
        style["label"] = label if labels[label] == 1 else f"{label} ({labels[label]})"
        yield _Curve(sorted(choices, key=x), style if series and len(choices) > 1 else _without_line(style))


def _caveats(comparison: Comparison, choices: Sequence[Choice]) -> str:
    """What sets some points of a curve apart from what the title and the axes say."""
    words = ""
    has_one_ratio = len(comparison.users) > 1 or comparison.memory is not None
    if has_one_ratio and any(choice.scheme.memory_ratio < comparison.memory_at(choice.scheme.K) for choice in choices):
        words += " (less memory)"
    if comparison.prune and any(choice.pruned_load is None for choice in choices):
        words += " (unpruned)"
    return words


def _own_name(schemes: Sequence[Scheme]) -> str:
    first = schemes[0]
    if first.name:
        return first.name
    if first.given_array and first.given_array.source:
        file = PurePath(first.given_array.source).name
        return f"Your scheme: {file if len(schemes) == 1 else _NUMBERS.sub('*', file)}"
    entry = REGISTRY.get(first.call.function.__name__) if first.call and not first.is_claimed else None
    return f"Your scheme: {entry.title}" if entry else "Your scheme"


def _without_line(style: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in style.items() if name != "dashes"} | {"ls": ""}


def _corners(choices: Sequence[Choice]) -> list[Choice]:
    """Those on the lower convex hull of load against memory. Of equal ones, that with the smallest F."""
    by_F = sorted((choice for choice in choices if choice.load), key=lambda choice: choice.scheme.F)
    return lower_hull(by_F, lambda choice: (_ratio(choice), _load(choice)))


def _bound(name: str, K: int, N: int, memory: Fraction) -> float:
    return float(getattr(Bounds(K, N, memory), name))


def _users(choice: Choice) -> float:
    return choice.scheme.K


def _ratio(choice: Choice) -> float:
    return float(choice.scheme.memory_ratio)


def _load(choice: Choice) -> float:
    return float(choice.load)


def _bits(choice: Choice) -> float:
    return math.log2(choice.scheme.F)
