"""Plots of a validation: gaps, cost against time, times to a target, profiles and ranks."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from carseq import InputError
from workbench.comparison import tables
from workbench.comparison.rows import Row, by_instance, by_variant
from workbench.comparison.summary import analysed
from workbench.comparison.targets import SHORTEST_SECONDS
from workbench.reports import style

LONGEST_NAME = 48  # characters of an entry's name, which may have settings in it
MOST_PANELS = 9  # More instances are drawn only as their mean. If it is raised, panels get smaller.
PANELS_IN_A_ROW = 3
CURVE_POINTS = 200
DASHES = ("-", "--", "-.", ":")  # They tell the entries apart in a paper without colour.


def _label(name: str) -> str:
    return style.label(name, LONGEST_NAME)


def _looks(rows: Sequence[Row]) -> dict[str, dict[str, Any]]:
    """How each entry's line is drawn, which is the same in every plot."""
    looks = zip(by_variant(rows), cycle(style.SERIES), cycle(DASHES))
    return {name: {"color": colour, "ls": dashes} for name, colour, dashes in looks}


def _labels(rows: Sequence[Row]) -> list[str]:
    """Each entry's name, with the number of its failed runs, which no mean has."""
    labels = []
    for name, own in by_variant(rows).items():
        failed = sum(row.get("failed", 0) for row in own)
        labels.append(f"{_label(name)} ({failed} failed)" if failed else _label(name))
    return labels


def _add_legend(figure: Figure, rows: Sequence[Row]) -> None:
    lines = [figure.axes[0].plot([], [], **look)[0] for look in _looks(rows).values()]
    figure.legend(lines, _labels(rows), loc="outside lower center", ncols=4)


def _label_plainly(axis: Axis) -> None:
    """A logarithmic axis would have formulas for labels, and our figures typeset none."""
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def has_times(validation: Mapping[str, Any]) -> bool:
    """Whether it knows when its runs improved. One that an earlier release saved does not."""
    return any(row.get("improvements") for row in validation["rows"])


def _rows_with_times(validation: Mapping[str, Any]) -> list[Row]:
    if not has_times(validation):
        raise InputError("this figure needs the improvements of finished runs, and there are none")
    return validation["rows"]


def _longest_run(rows: Sequence[Row]) -> float:
    return max([10 * SHORTEST_SECONDS, *(seconds for row in rows for seconds in row["times"])])


@style.styled
def plot_gaps(validation: Mapping[str, Any]) -> Figure:
    """Draws each entry's mean gap to the optimum, with a dot for each instance.

    Args:
        validation: What `validate` returned, or the command's JSON as a dict.

    Returns:
        A matplotlib figure.
    """
    gaps: dict[str, list[float]] = {}
    for row in validation["rows"]:
        own = gaps.setdefault(row["variant"], [])
        if row["gap"] is not None:
            own.append(row["gap"])
    figure = style.empty_figure(1.2 + 0.5 * len(gaps))
    axes = figure.subplots()
    random = np.random.default_rng(0)
    for row, (values, colour) in enumerate(zip(gaps.values(), cycle(style.SERIES))):
        jitter = random.uniform(-0.22, 0.22, len(values))  # Equal gaps would hide each other.
        axes.scatter(values, row + jitter, s=22, c=colour, alpha=0.7)
        if values:
            axes.vlines(np.mean(values), row - 0.35, row + 0.35, style.INK, lw=2)
    axes.set_yticks(range(len(gaps)), _labels(validation["rows"]))
    axes.set(
        ylim=style.downwards(len(gaps)),
        xlabel="mean cost above the optimum (a dot per instance; the bar is their mean)",
    )
    return figure


@style.styled
def plot_curves(validation: Mapping[str, Any]) -> Figure:
    """Draws each entry's mean cost against time: over all instances, and for each of a few.

    A curve begins when all its runs have a sequence. Its band holds the middle half of the runs.

    Args:
        validation: What `validate` returned, or the command's JSON as a dict.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: If it has no finished run, or is from a release that kept no improvements.
    """
    rows = _rows_with_times(validation)
    blocks = by_instance(rows)
    panels = {style.label(name): [block] for name, block in blocks.items()}
    if len(blocks) != 1:
        whole = {f"mean of {len(blocks)} instances": list(blocks.values())}
        panels = whole | panels if len(blocks) < MOST_PANELS else whole
    columns = min(len(panels), PANELS_IN_A_ROW)
    lines = -(-len(panels) // columns)
    figure = style.empty_figure(1.2 + 2.6 * lines)
    times = np.geomspace(SHORTEST_SECONDS, _longest_run(rows), CURVE_POINTS)
    looks = _looks(rows)
    for number, (title, own_blocks) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(lines, columns, number)
        for name, look in looks.items():
            _draw_curve(axes, times, [block[name] for block in own_blocks], look)
        axes.set(title=title, xlabel="seconds", xscale="log", xlim=(times[0], 1.2 * times[-1]))
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)
        axes.set(ylabel="cost above the best known", ylim=(-0.05, max(1, axes.get_ylim()[1])))
        _label_plainly(axes.xaxis)
        _label_plainly(axes.yaxis)
    figure.suptitle("A line is the mean of the runs, and a band holds their middle half.", size=9)
    _add_legend(figure, rows)
    return figure


def _draw_curve(axes: Axes, times: np.ndarray, rows: list[Row], look: dict[str, Any]) -> None:
    """One entry's curve. If all its runs failed on one of the instances, it has none."""
    if not rows or not all(row["improvements"] for row in rows):
        return
    excesses = [_excesses(row, times) for row in rows]
    means = np.mean([own.mean(axis=0) for own in excesses], axis=0)
    # The dot at the end is all that shows of an entry that returns only then.
    axes.plot(times, means, marker="o", markevery=[len(times) - 1], **look)
    if len(rows) == 1:
        low, high = np.quantile(excesses[0], [0.25, 0.75], axis=0)
        axes.fill_between(times, low, high, color=look["color"], alpha=0.15, lw=0)


def _excesses(row: Row, times: np.ndarray) -> np.ndarray:
    """By run and time, the cost above the best known. It is NaN before the run's first sequence."""
    table = []
    for improvements in row["improvements"]:
        moments = [seconds for seconds, _ in improvements]
        excesses = [np.nan, *(float(cost - row["best_known"]) for _, cost in improvements)]
        table.append(np.array(excesses)[np.searchsorted(moments, times, side="right")])
    return np.array(table)


@style.styled
def plot_times(validation: Mapping[str, Any]) -> Figure:
    """Draws the share of each entry's runs that have reached their target, against time.

    Args:
        validation: What `validate` returned, or the command's JSON as a dict.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: If it has no finished run, or is from a release that kept no improvements.
    """
    rows = _rows_with_times(validation)
    figure = style.empty_figure(4.0)
    axes = figure.subplots()
    limits = SHORTEST_SECONDS, 1.2 * _longest_run(rows)
    looks = _looks(rows)
    for name, look in looks.items():
        times = []
        for block in by_instance(rows).values():
            times += block[name].get("times_to_target", []) + [None] * block[name]["failed"]
        _draw_shares(axes, times, limits, look)
    axes.set(xlabel="seconds", xscale="log", ylabel="runs at the target")
    _label_plainly(axes.xaxis)
    _add_legend(figure, rows)
    return figure


def _draw_shares(
    axes: Axes, values: Sequence[float | None], limits: tuple[float, float], look: dict[str, Any]
) -> None:
    """The share of the values that are at most x. None stands for one that never is."""
    first, last = limits
    known = sorted(max(first, value) for value in values if value is not None)
    shares = np.arange(len(known) + 1) / max(1, len(values))
    axes.step([first, *known, last], [*shares, shares[-1]], where="post", **look)
    axes.set(xlim=limits, ylim=(-0.02, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))


@style.styled
def plot_profile(validation: Mapping[str, Any]) -> Figure:
    """Draws two performance profiles: by the time to the target, and by the final cost.

    Each shows on what share of the instances an entry is within some distance of the best. For
    times that is a factor, as in Dolan and Moré's. For costs it is a difference, as many are zero.

    Args:
        validation: What `validate` returned, or the command's JSON as a dict.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: If it has no finished run, or is from a release that kept no improvements.
    """
    rows = _rows_with_times(validation)
    ratios = {one["variant"]: one["ratios"] for one in validation["profile"]}
    excesses: dict[str, list[float | None]] = {name: [] for name in ratios}
    for block in by_instance(rows).values():
        for name, row in block.items():
            excesses[name].append(None if row["mean"] is None else row["mean"] - row["best_known"])
    figure = style.empty_figure(4.2)
    by_time, by_cost = figure.subplots(1, 2, sharey=True)
    looks = _looks(rows)
    for name, look in looks.items():
        _draw_shares(by_time, ratios[name], (1, 2 * _greatest(ratios)), look)
        _draw_shares(by_cost, excesses[name], (0, 2 * _greatest(excesses)), look)
    by_time.set(title="Time to the target", xlabel="times the quickest entry's", ylabel="instances")
    by_time.set_xscale("log", base=2)
    _label_plainly(by_time.xaxis)
    by_cost.set_xscale("symlog", linthresh=1, linscale=0.4)
    _label_plainly(by_cost.xaxis)
    by_cost.set(title="Mean cost", xlabel="above the best known")
    _add_legend(figure, rows)
    return figure


def _greatest(values: Mapping[str, Sequence[float | None]]) -> float:
    return max([1, *(value for own in values.values() for value in own if value is not None)])


@style.styled
def plot_ranks(validation: Mapping[str, Any]) -> Figure:
    """Draws the entries' mean ranks. Two differ significantly if their bars do not overlap.

    Args:
        validation: What `validate` returned, or the command's JSON as a dict.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: If it has fewer than two entries.
    """
    if "ranks" not in validation:
        validation = analysed(validation, None)
    ranks = validation["ranks"]
    if not ranks:
        raise InputError("ranks need two entries that have run on the same instances")
    names = [one["variant"] for one in ranks["means"]]
    figure = style.empty_figure(1.5 + 0.35 * len(names))
    axes = figure.subplots()
    looks = _looks(validation["rows"])
    reach = (ranks["critical_difference"] or 0) / 2
    for row, one in enumerate(ranks["means"]):
        axes.errorbar(one["rank"], row, xerr=reach, fmt="o", color=looks[one["variant"]]["color"])
    axes.set_yticks(range(len(names)), list(map(_label, names)))
    axes.set(ylim=style.downwards(len(names)), title=tables.ranks_in_words(validation))
    axes.set(xlabel="mean rank by cost (a bar is as long as the critical difference)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


# Each figure's plot and title, by the names in `tables.FIGURES`.
PLOTS = {
    "gaps": (plot_gaps, "Gaps per variant"),
    "curves": (plot_curves, "Cost against time"),
    "times": (plot_times, "Times to the target"),
    "profile": (plot_profile, "Performance profiles"),
    "ranks": (plot_ranks, "Friedman ranks"),
}


def all_figures(validation: Mapping[str, Any]) -> dict[str, Figure]:
    """Every figure that the validation has the data for, by its title."""
    names = ["gaps"]
    if has_times(validation):
        names += ["curves", "times", "profile"]
    if validation.get("ranks"):
        names.append("ranks")
    return {PLOTS[name][1]: PLOTS[name][0](validation) for name in names}
