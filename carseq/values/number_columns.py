"""A column of numbers or durations: its decimal mark, and its unit."""

from collections.abc import Collection, Iterable

from carseq.errors import quoted
from carseq.names import words
from carseq.values import numbers
from carseq.values.columns import Column, Remark, decided, first_difference
from carseq.values.hints import (
    DECIMAL_MARKS,
    NO_HINTS,
    POINT,
    Hints,
)
from carseq.values.numbers import Amount


def read_numbers(
    cells: Iterable[str], hints: Hints = NO_HINTS, stored: Collection[str] = ()
) -> Column[Amount]:
    """All values come in one unit. `stored` are the cells that a workbook holds as numbers, which
    are no matter of style."""
    marks = [hints.decimal_mark] if hints.decimal_mark else list(DECIMAL_MARKS)
    readings, faults = {}, []
    for cell in dict.fromkeys(filter(None, cells)):
        own = numbers.readings(cell)
        if cell in stored and POINT in own:
            own = dict.fromkeys(marks, own[POINT])
        if not own:
            faults.append(Remark(cell, f"{quoted(cell)} is not a number"))
        elif own.keys().isdisjoint(marks):
            faults.append(Remark(cell, f"{quoted(cell)} is no number with a decimal {marks[0]}"))
        else:
            readings[cell] = own
    column = decided(readings, marks)
    column.faults = faults
    if column.rival:
        cell = first_difference(column.values, column.rival.values)
        one, other = (own.values[cell].in_brief for own in column.readings)
        column.ambiguity = Remark(
            cell,
            f"{quoted(cell)} may have thousands or decimals: it is {one} with --decimal-mark "
            f"point, and {other} with --decimal-mark comma",
        )
    for reading in column.readings:
        _put_in_one_unit(reading, hints)
    return column


def unit_of(column: Column[Amount]) -> str:
    """That of all its values."""
    return next((amount.unit for amount in column.values.values()), "")


def _put_in_one_unit(column: Column[Amount], hints: Hints) -> None:
    """Units of time are converted. Any others must agree, since we cannot know their sizes."""
    first_with = {a.unit: cell for cell, a in reversed(column.values.items()) if a.unit}
    if not first_with:
        return
    unit = next(amount.unit for amount in column.values.values() if amount.unit)
    if len(first_with) > 1 and first_with.keys() <= numbers.TIME_UNITS.keys():
        unit = numbers.MINUTES
    goes_without_saying = unit == numbers.PIECES or unit in map(
        numbers.unit_called, words(hints.header)
    )
    bare = next((cell for cell, a in column.values.items() if a.number and not a.unit), None)
    for cell, amount in list(column.values.items()):
        if bare and amount.unit and not goes_without_saying:
            cause = f"{quoted(cell)} is not a number like {quoted(bare)}, which has no unit"
        elif amount.unit in ("", unit):
            column.values[cell] = amount._replace(unit=unit)
            continue
        elif {amount.unit, unit} <= numbers.TIME_UNITS.keys():
            column.values[cell] = amount.converted(unit)
            continue
        else:
            cause = f"{quoted(cell)} is in another unit than {quoted(first_with[unit])}"
        column.faults.append(Remark(cell, cause))
        del column.values[cell]
    if not column.faults:
        example = next(iter(first_with.values()))
        column.notes.append(
            f"The unit of {hints.place} is {quoted(unit)}: {quoted(example)} is "
            f"{column.values[example].in_brief}."
        )


def read_counts(
    cells: Iterable[str], what: str, hints: Hints = NO_HINTS, stored: Collection[str] = ()
) -> Column[int]:
    """For whole numbers of cars or places, such as `4`, `4 pcs` or `1,200`. `what` names one of
    them in a message."""
    cells = list(dict.fromkeys(cells))
    if all(map(numbers.is_whole_number, cells)):
        return Column({cell: numbers.whole_number(cell) for cell in cells})
    amounts = read_numbers(cells, hints, stored)
    column = Column[int](ambiguity=amounts.ambiguity, notes=amounts.notes)
    for cell in cells:
        number, unit = amounts.values.get(cell, (-1, ""))
        if number >= 0 and number.denominator == 1 and unit in ("", numbers.PIECES):
            column.values[cell] = int(number)
        else:
            cause = f"{what} must be a whole number of 0 or more, not {quoted(cell)}"
            column.faults.append(Remark(cell, cause))
    return column
