"""Charts of a result's stations and course, of a colony, a front and a validation."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from carseq import InputError, Result
from hybrid import Front, WhatIf
from workbench.display.fronts import spread
from workbench.display.objectives import short_unit_of, unit_of
from workbench.display.tables.stations import stations
from workbench.reports import style

MAX_LOAD_SHOWN = 2.0
MAX_LAYERS_SHOWN = 5


def _figure(height: float) -> Figure:
    return style.Picture((style.WIDTH, height), layout="constrained")


@style.styled
def plot_stations(result: Result) -> Figure:
    """Draws each station's utilisation and conflicts.

    Args:
        result: What a solver returned.

    Returns:
        A matplotlib figure.
    """
    found = stations(result)
    figure, rows = _figure(0.8 + 0.22 * len(found)), range(len(found))
    load, cost = figure.subplots(1, 2, sharey=True)
    bars = load.barh(rows, [min(s.utilisation, MAX_LOAD_SHOWN) for s in found], color=style.BLUE)
    load.axvline(1, color=style.INK, lw=0.8, ls=":")
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    load.bar_label(bars, [f"{s.utilisation:.0%}" for s in found], padding=3, bbox=backing)
    load.set_yticks(rows, [style.option_label(s.option) for s in found])
    load.set(title="Utilisation", ylim=(len(found) - 0.4, -0.6), xmargin=0.12)
    load.xaxis.set_major_formatter(PercentFormatter(1, 0))
    cost.bar_label(cost.barh(rows, [s.cost for s in found], color=style.VERMILION), padding=3)
    cost.set(title="Conflicts", xlim=(0, 1.12 * max([1, *(s.cost for s in found)])))
    cost.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@style.styled
def plot_history(result: Result) -> Figure:
    """Draws the cost and the bound over time, and which job improved them.

    Args:
        result: What a solver returned.

    Returns:
        A matplotlib figure.
    """
    figure, events = _figure(3.0), result.history
    axes = figure.subplots()
    times = [*(event.seconds for event in events), result.seconds]
    # With must rules, a weighted cost may pass any machine integer.
    costs = [float(state.cost) for state in events] + [float(result.cost)]
    bounds = [float(state.lower_bound) for state in events] + [float(result.lower_bound)]
    axes.step(times, costs, where="post", color=style.INK, lw=1, label="cost")
    axes.step(times, bounds, where="post", color=style.INK, lw=1, ls="--", label="lower bound")
    sources = dict.fromkeys(event.source for event in events)
    for source, colour, marker in zip(sources, cycle(style.SERIES), cycle(style.MARKERS)):
        own = [event for event in events if event.source == source]
        values = [float(e.cost if e.kind == "cost" else e.lower_bound) for e in own]
        axes.scatter(
            [e.seconds for e in own],
            values,
            28,
            colour,
            marker=marker,
            label=style.label(source),
            zorder=3,
            clip_on=False,
        )
    # The first sequences cost far more than the last, and would flatten all that matters.
    reach = 2 * max(result.cost - result.lower_bound, min(result.cost, 1000)) + 10
    low, high = max(0, result.lower_bound - reach // 2), min(max(costs), result.cost + reach)
    limits = low - 0.04 * (high - low) - 0.1, high + 0.04 * (high - low) + 0.5
    for marks in axes.collections:
        marks.set_offsets(np.clip(marks.get_offsets(), [0, limits[0]], [np.inf, limits[1]]))
    axes.set(xlabel="seconds", ylabel=f"cost ({result.objective} rule)", ylim=limits)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside right upper")
    return figure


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
    colony, figure = _colony(result), _figure(2.8)
    if "trail" not in colony:
        raise InputError(
            "this plot needs a trail between classes, and this colony has another kind"
        )
    layers = np.maximum(np.array(colony["trail"], float)[:MAX_LAYERS_SHOWN], 1e-4)
    names = list(map(style.label, colony["trail_classes"]))
    ticks = range(0, len(names), -(-len(names) // 7))
    scale = LogNorm(layers.min(), max(layers.max(), 10 * layers.min()))
    panels = figure.subplots(1, len(layers), sharey=True, squeeze=False)[0]
    for distance, (axes, layer) in enumerate(zip(panels, layers, strict=True), 1):
        picture = axes.imshow(layer, norm=scale, cmap="cividis", interpolation="none")
        axes.set(title=f"distance {distance}" if len(layers) > 1 else "one layer", xlabel="class")
        axes.set_xticks(ticks, [names[k] for k in ticks])
        axes.set_yticks(ticks, [names[k] for k in ticks])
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
    colony, figure = _colony(result), _figure(3.8)
    costs, exponents = figure.subplots(2, 1, sharex=True)
    cycles = np.arange(1, len(colony["cycle_costs"]) + 1)
    costs.plot(cycles, colony["cycle_costs"], color=style.SKY, lw=0.7, label="best of the cycle")
    costs.plot(
        cycles, np.minimum.accumulate(colony["cycle_costs"]), color=style.INK, label="best so far"
    )
    costs.set(ylabel="cost")
    costs.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    meanings = {"alpha": "trail", "beta": "new conflicts", "delta": "utilisation"}
    for (name, meaning), colour, dashes in zip(
        meanings.items(), style.SERIES, ("-", "--", ":"), strict=False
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
    figure, pairs = _figure(4.6), np.array(front.pairs)
    axes = figure.subplots()
    axes.step(*pairs.T, where="post", color=style.SKY, lw=1)
    axes.scatter(pairs[:, 0], pairs[:, 1], 22, style.BLUE, zorder=3, label="point")
    if len(pairs) > 2:
        x, y = pairs[front.compromise]
        axes.scatter(x, y, 70, style.VERMILION, marker="D", zorder=4, label="compromise")
    for index in spread(front):
        axes.annotate(str(index + 1), pairs[index], (5, 5), textcoords="offset points", size=8)
    first, second = front.between
    for draw, name, costs in zip((axes.axvline, axes.axhline), front.between, pairs.T, strict=True):
        if costs.min() - front.bounds[name] <= np.ptp(costs):  # a far one would flatten the plot
            draw(front.bounds[name], color=style.INK, lw=0.8, ls="--", label="lower bound")
    axes.set(
        xlabel=f"{unit_of(front.instance, first)}s", ylabel=f"{unit_of(front.instance, second)}s"
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    handles = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    axes.legend(handles.values(), handles.keys(), loc="upper right")
    return figure


@style.styled
def plot_deferrals(answer: WhatIf) -> Figure:
    """Draws the conflicts against the orders deferred: the best found, and the lower bound.

    Args:
        answer: What `hybrid.what_if` returned.

    Returns:
        A matplotlib figure.
    """
    day, points = answer.today.instance, answer.curve
    names = [name for name in day.objectives if any(r.costs[name] for r in points.values())]
    figure = _figure(3.6)
    panels = figure.subplots(len(names) or 1, sharex=True, squeeze=False)[:, 0]
    for axes, name in zip(panels, names or day.objectives, strict=False):
        costs, bounds = (
            [getattr(r, kind)[name] for r in points.values()] for kind in ("costs", "bounds")
        )
        axes.plot(
            list(points), costs, "o-", color=style.BLUE, label="best plan found", clip_on=False
        )
        axes.plot(list(points), bounds, "--", color=style.INK, lw=1, label="lower bound")
        axes.set(ylabel=f"{short_unit_of(day, name)}s", ylim=(0, None))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    panels[0].legend(loc="upper right")
    panels[-1].set(xlabel="orders deferred")
    return figure


@style.styled
def plot_gaps(validation: Mapping[str, Any]) -> Figure:
    """Draws each variant's mean gap to the optimum, with a dot for each instance.

    Args:
        validation: The JSON of the `validate` command, as a dict.

    Returns:
        A matplotlib figure.
    """
    gaps: dict[str, list[float]] = {}
    for row in validation["rows"]:
        gaps.setdefault(row["variant"], []).extend([] if row["gap"] is None else [row["gap"]])
    figure, spread = _figure(1.2 + 0.5 * len(gaps)), np.random.default_rng(0)
    axes = figure.subplots()
    for row, (values, colour) in enumerate(zip(gaps.values(), cycle(style.SERIES))):
        axes.scatter(values, row + spread.uniform(-0.22, 0.22, len(values)), 22, colour, alpha=0.7)
        if values:
            axes.vlines(np.mean(values), row - 0.35, row + 0.35, style.INK, lw=2)
    axes.set_yticks(range(len(gaps)), list(map(style.label, gaps)))
    axes.set(
        ylim=(len(gaps) - 0.4, -0.6),
        xlabel="mean cost above the optimum (a dot per instance; the bar is their mean)",
    )
    return figure
