"""What the readers of whole columns have in common.

A cell alone may have two meanings, as `1,250` and `02/03/2027` have. Its column is written in one
*style*: with one decimal mark, or one order of day and month. So each style is tried on every
cell, and the styles that read them all are kept. Nothing here raises. What could not be read, and
what was assumed, comes back with the values, for the caller to report with its file and row.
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
    """What each cell means. A cell that is blank, or at fault, has no value.

    Attributes:
        styles: The decimal marks, or orders of day and month, that give these values.
        rival: The values in another style that fits just as well, if there is one.
        ambiguity: What to say where the choice between those two matters.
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
        """Itself, and any rival."""
        return [self, self.rival] if self.rival else [self]

    @property
    def fitting_styles(self) -> list[str]:
        """Its own, and any rival's."""
        return [style for reading in self.readings for style in reading.styles]

    def required(self) -> dict[str, Value]:
        """The values, provided that every cell has just one."""
        problem = self.faults[0] if self.faults else self.ambiguity
        if problem:
            raise InputError(problem.text)
        return self.values


def decided(readings: dict[str, dict[str, Value]], styles: Sequence[str]) -> Column[Value]:
    """From what each cell means in each style. If no style fits all of the cells, then one that
    can be read in only one style has that meaning."""
    fitting = [style for style in styles if all(style in own for own in readings.values())]
    found: list[Column[Value]] = []
    for style in fitting or styles:
        values = {
            cell: own.get(style) or next(iter(own.values())) for cell, own in readings.items()
        }
        if found and found[0].values == values:
            found[0].styles.append(style)
        else:
            found.append(Column(values, [style]))
    found[0].rival = found[1] if len(found) > 1 else None
    return found[0]


def first_difference(one: dict[str, Value], other: dict[str, Value]) -> str:
    """The first cell on which two readings disagree."""
    return next(cell for cell, value in one.items() if value != other[cell])


def filled_cells(cells: Iterable[str]) -> list[str]:
    """Each text once, without the blanks."""
    return [cell for cell in dict.fromkeys(cells) if cell not in BLANKS]
