"""The figures' look. Colours are from Okabe and Ito's and Paul Tol's colour-blind-safe sets."""

import io
import re
import warnings
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import matplotlib
import numpy as np
from matplotlib.colors import CSS4_COLORS, to_rgb
from matplotlib.figure import Figure

from carseq import Option
from carseq.formats.tables import vocabulary
from carseq.names import words
from workbench.display.terminal import safe
from workbench.reports import fonts

Arguments = ParamSpec("Arguments")

WIDTH = 11.0
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = SERIES = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
INK, PALE, PALE_VERMILION = "#22272e", "#edf0f3", "#fbd9b5"
CELLS = (PALE, SKY, PALE_VERMILION, VERMILION)  # by their state in `line_cells`
PAINTS = (
    "#332288",
    "#DDCC77",
    "#117733",
    "#CC6677",
    "#88CCEE",
    "#882255",
    "#44AA99",
    "#999933",
    "#AA4499",
    "#BBBBBB",
)
MARKERS = "osD^vP*X"
MAX_LABEL = 22

_SETTINGS: dict = {
    # A user's own settings, such as TeX for all text, would break the figures.
    **{name: value for name, value in matplotlib.rcParamsDefault.items() if name != "backend"},
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,  # a $ in a name is a dollar
    "text.color": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8b949e",
    "axes.titlesize": 10,
    "legend.frameon": False,
    "svg.fonttype": "none",
}


class Picture(Figure):
    """A notebook shows a plain figure only once pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        return image(self, "png")


def styled(plot: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    @wraps(plot)
    def with_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with matplotlib.rc_context(_SETTINGS):
            figure = plot(*args, **kwargs)
            fonts.add_fallbacks(figure)
            return figure

    return with_style


def label(name: object) -> str:
    text = safe(name).replace("\n", " ")
    return text if len(text) <= MAX_LABEL else text[: MAX_LABEL - 1] + "…"


def option_label(option: Option) -> str:
    return f"{label(option.name)} ({option.ratio})"


def paints(names: tuple[str, ...]) -> np.ndarray:
    """Real colours where the names tell them apart; otherwise a palette, paler each time round."""
    real = list(map(_real_paint, names))
    if all(real) and len(set(real)) == len(real):
        return np.array([to_rgb(name) for name in real])
    rounds, index = np.divmod(np.arange(len(names)), len(PAINTS))
    strength = 0.6 ** (rounds % 3)[:, None]
    return 1 - strength * (1 - np.array([to_rgb(colour) for colour in PAINTS])[index])


def _real_paint(name: str) -> str:
    parts = words(name)
    if "".join(parts) in CSS4_COLORS:
        return "".join(parts)
    return next((vocabulary.PAINTS[part] for part in parts if part in vocabulary.PAINTS), "")


def image(figure: Figure, kind: str) -> bytes:
    """The figure as "png" or "svg"."""
    content = io.BytesIO()
    if kind == "png":
        fonts.warn_of_boxes(figure)
    blank = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(action="ignore"):  # of glyphs
        figure.savefig(content, format=kind, dpi=130, metadata=blank)
    return content.getvalue()


def inline_svg(figure: Figure) -> str:
    """Without the prologue and the namespaces, which a page does not need."""
    text = image(figure, "svg").decode()
    return re.sub(r' xmlns(:\w+)?="[^"]*"', "", text[text.index("<svg") :], count=2)
