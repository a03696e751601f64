"""A column of numbers or durations: its decimal mark, and its unit."""

from collections.abc import Collection, Iterable

from carseq.errors import Finding, Remedy, quoted
from carseq.names import words
from carseq.values import numbers
from carseq.values.columns import Column, Remark, decided, first_difference
from carseq.values.hints import DECIMAL_MARKS, NO_HINTS, POINT, Hints
from carseq.values.numbers import Amount


def read_numbers(
    cells: Iterable[str], hints: Hints = NO_HINTS, stored: Collection[str] = ()
) -> Column[Amount]:
    """Reads a column of numbers or durations, and gives all of its values in one unit.

    `stored` are the cells that a workbook holds as numbers. Their text always has a decimal point,
    whatever the mark of the other cells.
    """
    marks = [hints.decimal_mark] if hints.decimal_mark else list(DECIMAL_MARKS)
    readings = {}
    faults = []
    for cell in dict.fromkeys(filter(None, cells)):
        by_mark = numbers.readings(cell)
        if cell in stored and POINT in by_mark:
            by_mark = dict.fromkeys(marks, by_mark[POINT])
        if not by_mark:
            faults.append(Remark(cell, f"{quoted(cell)} is not a number"))
        elif by_mark.keys().isdisjoint(marks):
            faults.append(Remark(cell, f"{quoted(cell)} is no number with a decimal {marks[0]}"))
        else:
            readings[cell] = by_mark
    column = decided(readings, marks)
    column.faults = faults
    if column.rival:
        column.ambiguity = _ambiguity(column, column.rival)
    for reading in column.readings:
        _put_in_one_unit(reading, hints)
    return column


def _ambiguity(with_point: Column[Amount], with_comma: Column[Amount]) -> Remark:
    cell = first_difference(with_point.values, with_comma.values)
    one = with_point.values[cell].in_brief
    other = with_comma.values[cell].in_brief
    text = Finding(
        f"{quoted(cell)} may have thousands or decimals: it is {one} or {other}",
        ". Say {} for the first, or {} for the second",
        Remedy("--decimal-mark", "point"),
        Remedy("--decimal-mark", "comma"),
    )
    return Remark(cell, text)


def unit_of(column: Column[Amount]) -> str:
    """The unit that all values of a column from `read_numbers` share; empty if they have none."""
    return next((amount.unit for amount in column.values.values()), "")


def _put_in_one_unit(column: Column[Amount], hints: Hints) -> None:
    """Gives all of the column's values one unit. A value that cannot have it becomes a fault.

    Units of time are converted. Any others must agree, since we cannot know their sizes.
    """
    amounts = list(column.values.items())
    first_cell_in = {amount.unit: cell for cell, amount in reversed(amounts) if amount.unit}
    if not first_cell_in:
        return
    if len(first_cell_in) > 1 and first_cell_in.keys() <= numbers.TIME_UNITS.keys():
        unit = numbers.MINUTES
    else:
        unit = next(amount.unit for _, amount in amounts if amount.unit)

    # Cells may leave the unit out only where it goes without saying. A zero needs no unit.
    header_units = [numbers.unit_called(word) for word in words(hints.header)]
    goes_without_saying = unit == numbers.PIECES or unit in header_units
    bare_cells = [cell for cell, amount in amounts if amount.number and not amount.unit]

    def refuse(cell: str, why: str) -> None:
        column.faults.append(Remark(cell, f"{quoted(cell)} {why}"))
        del column.values[cell]

    for cell, amount in amounts:
        if bare_cells and amount.unit and not goes_without_saying:
            refuse(cell, f"is not a number like {quoted(bare_cells[0])}, which has no unit")
        elif amount.unit in ("", unit):
            column.values[cell] = amount._replace(unit=unit)
        elif amount.unit in numbers.TIME_UNITS and unit in numbers.TIME_UNITS:
            column.values[cell] = amount.converted(unit)
        else:
            refuse(cell, f"is in another unit than {quoted(first_cell_in[unit])}")
    if not column.faults:
        example = next(iter(first_cell_in.values()))
        column.notes.append(
            f"The unit of {hints.place} is {quoted(unit)}: {quoted(example)} is "
            f"{column.values[example].in_brief}."
        )


def read_counts(
    cells: Iterable[str], what: str, hints: Hints = NO_HINTS, stored: Collection[str] = ()
) -> Column[int]:
    """Reads a column of whole numbers of cars or places, such as `4`, `4 pcs` or `1,200`.

    `what` names one of the numbers in a message, as in "a quantity". `stored` are the cells that a
    workbook holds as numbers.
    """
    cells = list(dict.fromkeys(cells))
    if all(map(numbers.is_whole_number, cells)):
        return Column({cell: numbers.whole_number(cell) for cell in cells})
    amounts = read_numbers(cells, hints, stored)
    column = Column[int](ambiguity=amounts.ambiguity, notes=amounts.notes)
    for cell in cells:
        amount = amounts.values.get(cell)
        if amount is not None and _is_count(amount):
            column.values[cell] = int(amount.number)
        else:
            cause = f"{what} must be a whole number of 0 or more, not {quoted(cell)}"
            column.faults.append(Remark(cell, cause))
    return column


def _is_count(amount: Amount) -> bool:
    is_whole = amount.number.denominator == 1
    return is_whole and amount.number >= 0 and amount.unit in ("", numbers.PIECES)
