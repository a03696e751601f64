"""Draws the line as a strip, with a row for each option and a column for each position.

A long strip is folded into *bands*, one below the other like the lines of a text, so that it stays
readable.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from carseq import Instance, Result
from carseq.sequences import to_class_sequence
from workbench.display import line_cells
from workbench.reports import style

CARS_PER_BAND = 150  # If it is raised, there are fewer bands and narrower cells.
MAX_BANDS = 14  # A longer line gets narrower cells. If it is raised, the figure grows taller.
MAX_LABELS = 600  # The bands have this many rows in all. If it is raised, drawing takes longer.
MAX_DIVIDED_COLUMNS = 2 * CARS_PER_BAND  # In a wider band, lines between the cars would hide them.
MAX_TICKS = 15  # This many positions are numbered below a band. More may overlap.
TICK_STEPS = (1, 5, 10, 25, 50, 100, 500, 1000, 5000, 50_000)
GAP_ROWS = 2  # The gap between two bands is as high as this many rows.
ROW_INCHES = 0.16
TOP_INCHES = 0.35  # The legend stands in this margin.
# The cells lie between these shares of the figure's width, and the rows' names to their left.
LEFT = 0.17
RIGHT = 0.99
POINTS_PER_INCH = 72


@dataclass(frozen=True)
class StripLayout:
    """Where the strip's cells lie. A page uses it too, to tell which car the mouse is over.

    Each band has `columns` cars, and `rows` for the options, the rules and the colour.
    """

    bands: int
    columns: int
    rows: int

    @classmethod
    def of(cls, instance: Instance) -> "StripLayout":
        rows = max(1, len(_row_names(instance)))
        wanted = math.ceil(instance.cars / CARS_PER_BAND)
        bands = min(wanted, MAX_BANDS, max(1, MAX_LABELS // rows))
        columns = math.ceil(instance.cars / bands)
        if bands > 1:  # Each band starts at a round position, which may leave fewer bands.
            columns = 10 * math.ceil(columns / 10)
        return cls(math.ceil(instance.cars / columns), columns, rows)

    @property
    def pitch(self) -> int:
        """The rows from the top of one band to the top of the next."""
        return self.rows + GAP_ROWS

    @property
    def inches(self) -> float:
        """The height of the figure."""
        return TOP_INCHES + self.bands * self.pitch * ROW_INCHES

    def band_boxes(self) -> list[str]:
        """An SVG view box for each band, in points, so that printed pages break between bands."""
        band_inches = self.pitch * ROW_INCHES
        # Each cut lies a little above the next band, so that none of that band shows.
        cuts = [TOP_INCHES + band_inches * (band + 1) - 0.05 for band in range(self.bands)]
        width = POINTS_PER_INCH * style.WIDTH
        return [
            f"0 {POINTS_PER_INCH * top:.1f} {width} {POINTS_PER_INCH * (bottom - top):.1f}"
            for top, bottom in pairwise([0, *cuts])
        ]

    def to_json(self) -> dict[str, float]:
        edges = {"left": LEFT, "right": RIGHT, "top": TOP_INCHES / self.inches}
        return {**vars(self), "pitch": self.pitch, **edges}


@style.styled
def plot_line(result: Result) -> Figure:
    """Draws each car's options and colour by position, with conflicts and broken rules marked.

    Args:
        result: What a solver returned.

    Returns:
        A matplotlib figure.
    """
    instance = result.instance
    layout = StripLayout.of(instance)
    figure = style.Picture((style.WIDTH, layout.inches))
    axes = figure.add_axes((LEFT, 0, RIGHT - LEFT, 1 - TOP_INCHES / layout.inches))
    names = _row_names(instance)
    for band in range(layout.bands):
        _name_rows(axes, layout, band, names)
        _number_positions(axes, layout, band, instance.cars)
    picture = _folded(_cells(result, layout), layout)
    extent = (0, layout.columns, len(picture), 0)
    axes.imshow(picture, extent=extent, aspect="auto", interpolation="none")
    _divide_cells(axes, layout)
    if instance.colour_names:
        colours = instance.colours[to_class_sequence(instance, result.line)]
        _outline_batches(axes, layout, colours)
    axes.set_axis_off()
    legend = zip(line_cells.legend(instance), style.CELLS[1:], strict=True)
    handles = [Patch(color=colour, label=meaning) for meaning, colour in legend]
    figure.legend(handles=handles, loc="upper right", ncols=3, fontsize=8)
    return figure


def _row_names(instance: Instance) -> list[str]:
    names = [style.option_label(option) for option in instance.options]
    names += [style.label(title) for title in line_cells.ruled_rows(instance)]
    if instance.colour_names:
        names.append("colour")
    return names


def _name_rows(axes: Axes, layout: StripLayout, band: int, names: list[str]) -> None:
    x = -0.004 * layout.columns
    top = band * layout.pitch
    for row, name in enumerate(names):
        axes.text(x, top + row + 0.55, name, ha="right", va="center", size=7.5)


def _number_positions(axes: Axes, layout: StripLayout, band: int, cars: int) -> None:
    """Writes the round positions of a band below it. Positions count from 1."""
    step = next(step for step in TICK_STEPS if layout.columns / step <= MAX_TICKS)
    cars_before = band * layout.columns
    first_tick = (cars_before // step + 1) * step
    last_position = min(cars_before + layout.columns, cars)
    y = band * layout.pitch + layout.rows + 0.2
    for position in range(first_tick, last_position + 1, step):
        x = position - cars_before - 0.5
        axes.text(x, y, str(position), ha="center", va="top", size=7, alpha=0.7)


def _folded(cells: np.ndarray, layout: StripLayout) -> np.ndarray:
    """The cells of the whole line as bands on a white ground."""
    picture = np.ones((layout.bands * layout.pitch, layout.columns, 3))
    for band in range(layout.bands):
        top = band * layout.pitch
        first = band * layout.columns
        part = cells[:, first : first + layout.columns]
        picture[top : top + layout.rows, : part.shape[1]] = part
    return picture


def _divide_cells(axes: Axes, layout: StripLayout) -> None:
    """Draws white lines between the rows and, unless the cells are too narrow, between the cars."""
    tops = np.arange(layout.bands)[:, None] * layout.pitch
    between_rows = tops + np.arange(1, layout.rows)
    axes.hlines(between_rows.ravel(), 0, layout.columns, "white", lw=1)
    if layout.columns <= MAX_DIVIDED_COLUMNS:
        edges, starts = np.meshgrid(np.arange(1, layout.columns), tops)
        axes.vlines(edges.ravel(), starts.ravel(), starts.ravel() + layout.rows, "white", lw=0.4)


def _outline_batches(axes: Axes, layout: StripLayout, colours: np.ndarray) -> None:
    """Draws a frame round each batch of one colour, so that white cars and every change show."""
    for band in range(layout.bands):
        part = colours[band * layout.columns : (band + 1) * layout.columns]
        top = band * layout.pitch + layout.rows - 1
        axes.hlines([top, top + 1], 0, len(part), style.INK, lw=0.5)
        if layout.columns <= MAX_DIVIDED_COLUMNS:
            changes = np.flatnonzero(np.diff(part)) + 1
            edges = [0, *changes, len(part)]
            axes.vlines(edges, top, top + 1, style.INK, lw=0.5, clip_on=False)


def _cells(result: Result, layout: StripLayout) -> np.ndarray:
    """A colour for each row and position."""
    instance = result.instance
    sequence = to_class_sequence(instance, result.line)
    state = line_cells.states(result)
    shades = np.array(list(map(to_rgb, style.CELLS)))
    cells = np.ones((layout.rows, instance.cars, 3))
    cells[: len(state)] = shades[state]
    if instance.colour_names:
        cells[-1] = style.paints(instance.colour_names)[instance.colours[sequence]]
    return cells
