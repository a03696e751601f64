"""What the readers of whole columns have in common.

A cell alone may have two meanings, as `1,250` and `02/03/2027` have. Its column is written in one
*style*: with one decimal mark, or with the day or the month first. So each style is tried on every
cell, and the styles that read them all are kept. The readers do not raise. What could not be read,
and what was assumed, comes back with the values, for the caller to report with its file and row.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from carseq.errors import InputError

Value = TypeVar("Value")
BLANKS = ("", "-")


class Remark(NamedTuple):
    """Something to say of a column, and the first cell that gives cause for it."""

    cell: str
    text: str


@dataclass
class Column(Generic[Value]):
    """What each cell of a column means. A cell that is blank, or at fault, has no value.

    Attributes:
        values: The meaning of each cell, by the cell's text.
        styles: The decimal marks, or date orders, that give these values.
        rival: The values in another style that fits just as well, if there is one.
        ambiguity: What to say where the choice between this column and its rival matters.
        faults: The cells that could not be read, and why.
        doubts: What was assumed, and may be wrong.
        notes: What was assumed, and is hardly wrong.
    """

    values: dict[str, Value] = field(default_factory=dict)
    styles: list[str] = field(default_factory=list)
    rival: "Column[Value] | None" = None
    ambiguity: Remark | None = None
    faults: list[Remark] = field(default_factory=list)
    doubts: list[Remark] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def readings(self) -> "list[Column[Value]]":
        """The ways to read the cells: this column, and its rival if it has one."""
        return [self, self.rival] if self.rival else [self]

    @property
    def fitting_styles(self) -> list[str]:
        """The styles of this column, and those of its rival if it has one."""
        return [style for reading in self.readings for style in reading.styles]

    def required(self) -> dict[str, Value]:
        """The values. Raises an InputError unless every cell has exactly one meaning."""
        if self.faults:
            raise InputError(self.faults[0].text)
        if self.ambiguity:
            raise InputError(self.ambiguity.text)
        return self.values


def decided(readings: dict[str, dict[str, Value]], styles: Sequence[str]) -> Column[Value]:
    """The column in the first style that reads all of its cells.

    A further such style that gives other values becomes the rival. If no style reads all of the
    cells, then a cell that can be read in only one style has that meaning.

    Args:
        readings: For each cell, its meaning in each style that can read it.
        styles: The styles to choose from, the preferred one first.
    """
    fitting = [style for style in styles if _reads_all(style, readings)]
    candidates: list[Column[Value]] = []
    for style in fitting or styles:
        values = {cell: _meaning_in(style, by_style) for cell, by_style in readings.items()}
        if candidates and candidates[0].values == values:
            candidates[0].styles.append(style)
        else:
            candidates.append(Column(values, [style]))
    column = candidates[0]
    if len(candidates) > 1:
        column.rival = candidates[1]
    return column


def _reads_all(style: str, readings: dict[str, dict[str, Value]]) -> bool:
    return all(style in by_style for by_style in readings.values())


def _meaning_in(style: str, by_style: dict[str, Value]) -> Value:
    """A cell's meaning in the style, or else in the first style that can read it."""
    if style in by_style:
        return by_style[style]
    return next(iter(by_style.values()))


def first_difference(one: dict[str, Value], other: dict[str, Value]) -> str:
    """The first cell on which two readings disagree."""
    return next(cell for cell, value in one.items() if value != other[cell])


def filled_cells(cells: Iterable[str]) -> list[str]:
    """The distinct texts among the cells, without the blanks."""
    return [cell for cell in dict.fromkeys(cells) if cell not in BLANKS]
