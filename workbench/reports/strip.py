"""The line as an option-by-position strip, folded into bands so that it stays readable."""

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

CARS_PER_BAND = 150
MAX_BANDS = 14
MAX_LABELS = 600
GAP_ROWS = 2
ROW_INCHES = 0.16
TOP_INCHES = 0.35
LEFT, RIGHT = 0.17, 0.99  # of the figure's width


@dataclass(frozen=True)
class StripLayout:
    """Where the cells lie; a page's hover uses it too."""

    bands: int
    columns: int
    rows: int  # per band: the options, the cars that rules pick, and the colour

    @classmethod
    def of(cls, instance: Instance) -> "StripLayout":
        rows = max(
            1,
            len(instance.options)
            + len(line_cells.ruled_rows(instance))
            + bool(instance.colour_names),
        )
        bands = min(MAX_BANDS, max(1, MAX_LABELS // rows), -(-instance.cars // CARS_PER_BAND))
        columns = -(-instance.cars // bands)
        columns += -columns % 10 * (bands > 1)
        return cls(-(-instance.cars // columns), columns, rows)

    @property
    def pitch(self) -> int:
        return self.rows + GAP_ROWS

    @property
    def inches(self) -> float:
        return TOP_INCHES + self.bands * self.pitch * ROW_INCHES

    def band_boxes(self) -> list[str]:
        """An SVG view box for each band, in points, so that pages break between bands."""
        height = self.pitch * ROW_INCHES
        edges = [0, *(TOP_INCHES + height * (band + 1) - 0.05 for band in range(self.bands))]
        return [f"0 {72 * a:.1f} {72 * style.WIDTH} {72 * (b - a):.1f}" for a, b in pairwise(edges)]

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
    instance, layout = result.instance, StripLayout.of(result.instance)
    figure = style.Picture((style.WIDTH, layout.inches))
    axes = figure.add_axes((LEFT, 0, RIGHT - LEFT, 1 - TOP_INCHES / layout.inches))
    cells, height = _cells(result, layout), layout.bands * layout.pitch
    picture = np.ones((height, layout.columns, 3))
    names = [style.option_label(option) for option in instance.options]
    names += map(style.label, line_cells.ruled_rows(instance))
    names += ["colour"] * bool(instance.colour_names)
    step = next(
        s for s in (1, 5, 10, 25, 50, 100, 500, 1000, 5000, 50_000) if layout.columns / s <= 15
    )
    for band in range(layout.bands):
        top, first = band * layout.pitch, band * layout.columns
        part = cells[:, first : first + layout.columns]
        picture[top : top + layout.rows, : part.shape[1]] = part
        for row, name in enumerate(names):
            axes.text(
                -0.004 * layout.columns, top + row + 0.55, name, ha="right", va="center", size=7.5
            )
        for car in range(first + step - first % step, first + part.shape[1] + 1, step):
            axes.text(
                car - first - 0.5,
                top + layout.rows + 0.2,
                str(car),
                ha="center",
                va="top",
                size=7,
                alpha=0.7,
            )
    axes.imshow(picture, extent=(0, layout.columns, height, 0), aspect="auto", interpolation="none")
    tops = np.arange(layout.bands)[:, None] * layout.pitch
    axes.hlines((tops + np.arange(1, layout.rows)).ravel(), 0, layout.columns, "white", lw=1)
    if layout.columns <= 2 * CARS_PER_BAND:
        edges, starts = np.meshgrid(np.arange(1, layout.columns), tops)
        axes.vlines(edges.ravel(), starts.ravel(), starts.ravel() + layout.rows, "white", lw=0.4)
    if instance.colour_names:
        _outline_batches(
            axes, layout, instance.colours[to_class_sequence(instance, result.sequence)]
        )
    axes.set_axis_off()
    legend = zip(line_cells.legend(instance), style.CELLS[1:], strict=True)
    handles = [Patch(color=colour, label=meaning) for meaning, colour in legend]
    figure.legend(handles=handles, loc="upper right", ncols=3, fontsize=8)
    return figure


def _outline_batches(axes: Axes, layout: StripLayout, colours: np.ndarray) -> None:
    """So that white cars show, and so does each change of colour."""
    for band in range(layout.bands):
        part = colours[band * layout.columns : (band + 1) * layout.columns]
        top = band * layout.pitch + layout.rows - 1
        edges = [0, *(np.flatnonzero(np.diff(part)) + 1), len(part)]
        axes.hlines([top, top + 1], 0, len(part), style.INK, lw=0.5)
        if layout.columns <= 2 * CARS_PER_BAND:
            axes.vlines(edges, top, top + 1, style.INK, lw=0.5, clip_on=False)


def _cells(result: Result, layout: StripLayout) -> np.ndarray:
    """A colour for each row and position."""
    instance = result.instance
    sequence = to_class_sequence(instance, result.sequence)
    state = line_cells.states(result)
    shades = np.array(list(map(to_rgb, style.CELLS)))
    cells = np.ones((layout.rows, instance.cars, 3))
    cells[: len(state)] = shades[state]
    if instance.colour_names:
        cells[-1] = style.paints(instance.colour_names)[instance.colours[sequence]]
    return cells
