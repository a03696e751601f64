"""Plots of a result's stations and course, and of a colony, a front and a what-if."""

import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from carseq import InputError, Result
from hybrid import Front, WhatIf
from workbench.display.fronts import spread
from workbench.display.objectives import short_unit_of, unit_of
from workbench.display.tables.stations import Station, stations
from workbench.reports import style

MAX_LOAD_SHOWN = 2.0  # A bar ends at this utilisation. If it is raised, the other bars may shrink.
MAX_LAYERS_SHOWN = 5  # A trail is drawn for this many distances. More make each panel smaller.
MAX_CLASS_TICKS = 7  # An axis of a trail names this many classes. More may overlap.
FAINTEST_TRAIL = 1e-4  # Any weaker trail is drawn as this, since the scale is logarithmic.


@style.styled
def plot_stations(result: Result) -> Figure:
    """Draws each station's utilisation and conflicts.

    Args:
        result: What a solver returned.

    Returns:
        A matplotlib figure.
    """
    found = stations(result)
    figure = style.empty_figure(0.8 + 0.22 * len(found))
    left, right = figure.subplots(1, 2, sharey=True)
    _draw_utilisations(left, found)
    _draw_conflicts(right, found)
    return figure


def _draw_utilisations(axes: Axes, found: list[Station]) -> None:
    rows = range(len(found))
    lengths = [min(station.utilisation, MAX_LOAD_SHOWN) for station in found]
    bars = axes.barh(rows, lengths, color=style.BLUE)
    axes.axvline(1, color=style.INK, lw=0.8, ls=":")
    labels = [f"{station.utilisation:.0%}" for station in found]
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    axes.bar_label(bars, labels, padding=3, bbox=backing)
    axes.set_yticks(rows, [style.option_label(station.option) for station in found])
    axes.set(title="Utilisation", ylim=style.downwards(len(found)), xmargin=0.12)
    axes.xaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))


def _draw_conflicts(axes: Axes, found: list[Station]) -> None:
    costs = [station.cost for station in found]
    bars = axes.barh(range(len(found)), costs, color=style.VERMILION)
    axes.bar_label(bars, padding=3)
    axes.set(title="Conflicts", xlim=(0, 1.12 * max([1, *costs])))  # The labels need the margin.
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


@style.styled
def plot_history(result: Result) -> Figure:
    """Draws the cost and the bound over time, and which job improved them.

    Args:
        result: What a solver returned.

    Returns:
        A matplotlib figure.
    """
    events = result.history
    figure = style.empty_figure(3.0)
    axes = figure.subplots()
    times = [*(event.seconds for event in events), result.seconds]
    # With must rules, a weighted cost may pass any machine integer.
    costs = [float(event.cost) for event in events] + [float(result.cost)]
    bounds = [float(event.lower_bound) for event in events] + [float(result.lower_bound)]
    axes.step(times, costs, where="post", color=style.INK, lw=1, label="cost")
    axes.step(times, bounds, where="post", color=style.INK, lw=1, ls="--", label="lower bound")
    _mark_improvements(axes, result)
    bottom, top = _costs_shown(result, max(costs))
    for marks in axes.collections:  # A mark outside that range is drawn at its edge.
        marks.set_offsets(np.clip(marks.get_offsets(), [0, bottom], [np.inf, top]))
    axes.set(xlabel="seconds", ylabel=f"cost ({result.objective} rule)", ylim=(bottom, top))
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside right upper")
    return figure


def _mark_improvements(axes: Axes, result: Result) -> None:
    """Marks each better cost or bound, in the colour and shape of the job that found it."""
    sources = dict.fromkeys(event.source for event in result.history)
    for source, colour, marker in zip(sources, cycle(style.SERIES), cycle(style.MARKERS)):
        own = [event for event in result.history if event.source == source]
        axes.scatter(
            [event.seconds for event in own],
            [float(event.cost if event.kind == "cost" else event.lower_bound) for event in own],
            s=28,
            c=colour,
            marker=marker,
            label=style.label(source),
            zorder=3,
            clip_on=False,
        )


def _costs_shown(result: Result, highest_cost: float) -> tuple[float, float]:
    """The range of the cost axis, which stays near the final cost and bound. The first sequences
    cost far more than the last, and would flatten all that matters."""
    gap = result.cost - result.lower_bound
    reach = 2 * max(gap, min(result.cost, 1000)) + 10
    low = max(0, result.lower_bound - reach // 2)
    high = min(highest_cost, result.cost + reach)
    margin = 0.04 * (high - low)
    return low - margin - 0.1, high + margin + 0.5


def _colony(result: Result) -> Mapping[str, Any]:
    if "colony" not in result.details:
        raise InputError("this plot needs the result of a colony")
    return result.details["colony"]


@style.styled
def plot_trail(result: Result) -> Figure:
    """Draws a colony's last trail between its commonest classes, a panel for each distance.

    Args:
        result: What `aco.search` returned.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: If the result has no trail between classes.
    """
    colony = _colony(result)
    if "trail" not in colony:
        raise InputError(
            "this plot needs a trail between classes, and this colony has another kind"
        )
    layers = np.maximum(np.array(colony["trail"], float)[:MAX_LAYERS_SHOWN], FAINTEST_TRAIL)
    names = list(map(style.label, colony["trail_classes"]))
    ticks = range(0, len(names), math.ceil(len(names) / MAX_CLASS_TICKS))
    tick_labels = [names[tick] for tick in ticks]
    scale = LogNorm(layers.min(), max(layers.max(), 10 * layers.min()))
    figure = style.empty_figure(2.8)
    panels = figure.subplots(1, len(layers), sharey=True, squeeze=False)[0]
    for distance, (axes, layer) in enumerate(zip(panels, layers, strict=True), 1):
        picture = axes.imshow(layer, norm=scale, cmap="cividis", interpolation="none")
        axes.set(title=f"distance {distance}" if len(layers) > 1 else "one layer", xlabel="class")
        axes.set_xticks(ticks, tick_labels)
        axes.set_yticks(ticks, tick_labels)
    bar = figure.colorbar(picture, ax=panels, label="trail", shrink=0.75, format="%g")
    bar.minorticks_off()
    return figure


@style.styled
def plot_exponents(result: Result) -> Figure:
    """Draws a colony's exponents, and its best costs, by cycle.

    Args:
        result: What `aco.search` returned.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: If the result is not that of a colony.
    """
    colony = _colony(result)
    figure = style.empty_figure(3.8)
    costs, exponents = figure.subplots(2, 1, sharex=True)
    cycles = np.arange(1, len(colony["cycle_costs"]) + 1)
    costs.plot(cycles, colony["cycle_costs"], color=style.SKY, lw=0.7, label="best of the cycle")
    best_so_far = np.minimum.accumulate(colony["cycle_costs"])
    costs.plot(cycles, best_so_far, color=style.INK, label="best so far")
    costs.set(ylabel="cost")
    costs.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    for name, meaning, colour, dashes in (
        ("alpha", "trail", style.BLUE, "-"),
        ("beta", "new conflicts", style.VERMILION, "--"),
        ("delta", "utilisation", style.GREEN, ":"),
    ):
        exponents.plot(cycles, colony[name], color=colour, ls=dashes, label=f"{name} ({meaning})")
    exponents.set(xlabel="cycle", ylabel="exponent")
    figure.legend(loc="outside right upper")
    return figure


@style.styled
def plot_front(front: Front) -> Figure:
    """Draws each point's two costs. Any plan above the steps is beaten by a point.

    Args:
        front: What `hybrid.front` returned.

    Returns:
        A matplotlib figure.
    """
    pairs = np.array(front.pairs)
    figure = style.empty_figure(4.6)
    axes = figure.subplots()
    axes.step(*pairs.T, where="post", color=style.SKY, lw=1)
    axes.scatter(pairs[:, 0], pairs[:, 1], s=22, c=style.BLUE, zorder=3, label="point")
    if len(pairs) > 2:
        x, y = pairs[front.compromise]
        axes.scatter(x, y, s=70, c=style.VERMILION, marker="D", zorder=4, label="compromise")
    for index in spread(front):
        axes.annotate(str(index + 1), pairs[index], (5, 5), textcoords="offset points", size=8)
    first, second = front.between
    bound_style: dict[str, Any] = {"color": style.INK, "lw": 0.8, "ls": "--"}
    if _is_near(front.bounds[first], pairs[:, 0]):
        axes.axvline(front.bounds[first], label="lower bound", **bound_style)
    if _is_near(front.bounds[second], pairs[:, 1]):
        axes.axhline(front.bounds[second], label="lower bound", **bound_style)
    axes.set(
        xlabel=f"{unit_of(front.instance, first)}s", ylabel=f"{unit_of(front.instance, second)}s"
    )
    _tick_whole_numbers(axes)
    handles, labels = axes.get_legend_handles_labels()
    by_label = dict(zip(labels, handles, strict=True))  # The two bounds share an entry.
    axes.legend(by_label.values(), by_label.keys(), loc="upper right")
    return figure


def _is_near(bound: int, costs: np.ndarray) -> bool:
    """Whether a bound is near enough to the costs to be drawn without flattening the plot."""
    return costs.min() - bound <= np.ptp(costs)


def _tick_whole_numbers(axes: Axes) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


@style.styled
def plot_deferrals(answer: WhatIf) -> Figure:
    """Draws the conflicts against the orders deferred: the best found, and the lower bound.

    Args:
        answer: What `hybrid.what_if` returned.

    Returns:
        A matplotlib figure.
    """
    day = answer.today.instance
    deferred = list(answer.curve)
    results = list(answer.curve.values())
    # Each objective that ever costs anything gets a panel. If none does, the first gets one.
    names = [name for name in day.objectives if any(result.costs[name] for result in results)]
    figure = style.empty_figure(3.6)
    panels = figure.subplots(max(1, len(names)), sharex=True, squeeze=False)[:, 0]
    for axes, name in zip(panels, names or day.objectives, strict=False):
        costs = [result.costs[name] for result in results]
        bounds = [result.bounds[name] for result in results]
        axes.plot(deferred, costs, "o-", color=style.BLUE, label="best plan found", clip_on=False)
        axes.plot(deferred, bounds, "--", color=style.INK, lw=1, label="lower bound")
        axes.set(ylabel=f"{short_unit_of(day, name)}s", ylim=(0, None))
        _tick_whole_numbers(axes)
    panels[0].legend(loc="upper right")
    panels[-1].set(xlabel="orders deferred")
    return figure
