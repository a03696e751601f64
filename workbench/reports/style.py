"""The figures' look. Colours are from Okabe and Ito's and Paul Tol's colour-blind-safe sets."""

import io
import re
import warnings
from collections.abc import Callable, Iterable
from functools import wraps
from itertools import compress
from typing import ParamSpec

import matplotlib
import numpy as np
from matplotlib.colors import CSS4_COLORS, to_rgb
from matplotlib.figure import Figure

from carseq import Option
from carseq.cars import is_empty_name
from carseq.formats.tables import vocabulary
from carseq.names import words
from workbench.display.terminal import safe
from workbench.reports import fonts

Arguments = ParamSpec("Arguments")

WIDTH = 11.0  # Every figure is this many inches wide. If it is raised, a page's text looks smaller.
DOTS_PER_INCH = 130  # If it is raised, a PNG is sharper and larger.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
INK = "#22272e"
PALE = "#edf0f3"
PALE_VERMILION = "#fbd9b5"
SERIES = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)  # A plot's series take these in turn.
CELLS = (PALE, SKY, PALE_VERMILION, VERMILION)  # A cell's state in `line_cells` picks one of these.
# These stand for the cars' colours where their names do not say what they look like.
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
MAX_LABEL = 22  # A label is cut to this many characters. Longer ones may not fit beside the line.

_SETTINGS: dict = {
    # A user's own settings, such as TeX for all text, would break the figures.
    **{name: value for name, value in matplotlib.rcParamsDefault.items() if name != "backend"},
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,  # A $ in a name is a dollar, and starts no formula.
    "text.color": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8b949e",
    "axes.titlesize": 10,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # These are TrueType fonts. Many journals refuse the default, Type 3.
}


class Picture(Figure):
    """A figure that a notebook always shows. A plain one shows only once pyplot is imported."""

    def _repr_png_(self) -> bytes:
        return image(self, "png")


def styled(plot: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Makes a plotting function draw with our settings, and with fonts that have its letters."""

    @wraps(plot)
    def with_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with matplotlib.rc_context(_SETTINGS):
            figure = plot(*args, **kwargs)
            fonts.add_fallbacks(figure)
            return figure

    return with_style


def empty_figure(height: float) -> Figure:
    """A figure of the usual width, and so many inches high."""
    return Picture((WIDTH, height), layout="constrained")


def downwards(rows: int) -> tuple[float, float]:
    """The limits of a vertical axis that has row 0 at the top, and a margin at each end."""
    return rows - 0.4, -0.6


def label(name: object, longest: int = MAX_LABEL) -> str:
    """A user's name as a short, safe label on one line."""
    text = safe(name).replace("\n", " ")
    return text if len(text) <= longest else text[: longest - 1] + "…"


def option_label(option: Option) -> str:
    """An option's name and ratio, as a label."""
    return f"{label(option.name)} ({option.ratio})"


def paints(names: tuple[str, ...]) -> np.ndarray:
    """A row of red, green and blue for each of the cars' colours.

    These are the real colours if the names tell them all apart. Otherwise they come from a palette,
    which is paler the second and third time round. An empty place's colour is left blank.
    """
    is_paint = np.array([not is_empty_name(name) for name in names], bool)
    shades = np.tile(to_rgb(CELLS[0]), (len(names), 1))
    if is_paint.any():
        shades[is_paint] = _paints_of_cars(tuple(compress(names, is_paint)))
    return shades


def _paints_of_cars(names: tuple[str, ...]) -> np.ndarray:
    real = list(map(_real_paint, names))
    if all(real) and len(set(real)) == len(real):
        return np.array([to_rgb(name) for name in real])
    palette = np.array([to_rgb(colour) for colour in PAINTS])
    rounds, index = np.divmod(np.arange(len(names)), len(PAINTS))
    strength = 0.6 ** (rounds % 3)
    distance_from_white = 1 - palette[index]
    return 1 - strength[:, None] * distance_from_white


def _real_paint(name: str) -> str:
    """The colour that a name such as "Dark blue" means, for matplotlib, or else an empty text."""
    parts = words(name)
    joined = "".join(parts)
    if joined in CSS4_COLORS:
        return joined
    for part in parts:
        if part in vocabulary.PAINTS:
            return vocabulary.PAINTS[part]
    return ""


def image(figure: Figure, image_format: str) -> bytes:
    """The content of a file with the figure, in the format "png", "svg" or "pdf"."""
    if image_format == "pdf":
        return pdf([figure])
    content = io.BytesIO()
    metadata = None
    if image_format == "png":
        fonts.warn_of_boxes(figure)
    elif image_format == "svg":
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))  # None leaves each out.
    # matplotlib would warn of each missing letter by itself.
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(action="ignore"):
        figure.savefig(content, format=image_format, dpi=DOTS_PER_INCH, metadata=metadata)
    return content.getvalue()


def pdf(figures: Iterable[Figure]) -> bytes:
    """The content of a file with a page for each figure."""
    from matplotlib.backends.backend_pdf import PdfPages

    content = io.BytesIO()
    with PdfPages(content, metadata={"CreationDate": None}) as pages:
        for figure in figures:
            fonts.warn_of_boxes(figure)
            with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(action="ignore"):
                pages.savefig(figure)
    return content.getvalue()


def inline_svg(figure: Figure) -> str:
    """The figure as SVG without the prologue and the namespaces, which a page does not need."""
    text = image(figure, "svg").decode()
    element = text[text.index("<svg") :]
    return re.sub(r' xmlns(:\w+)?="[^"]*"', "", element, count=2)
